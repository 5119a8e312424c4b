namespace Pde.Engine;

/// <summary>
/// Deals out the tiles of one pass. Each worker starts on a stretch of its own, so that from pass to pass it finds its rows
/// in its own cache, and faults in pages that no other is waiting for. Then it helps the others.
/// </summary>
/// <param name="tiling">The tiles.</param>
/// <param name="axis">The one along which they are streamed.</param>
/// <param name="workers">How many share them.</param>
/// <param name="fewestSlices">The shortest piece that is worth splitting off.</param>
/// <param name="saveAround">Fills a cut of a tile before a slice.</param>
internal sealed class TileQueue(Tiling tiling, int axis, int workers, long fewestSlices, Action<Cut, long, long> saveAround)
    : IDisposable
{
    private readonly bool[] dealt = new bool[tiling.Counts.Volume];
    private readonly Piece[] pieces = [.. Enumerable.Range(0, workers).Select(_ => new Piece(axis))];
    private readonly List<Cut> cuts = [];

    /// <summary>The work of one worker, until none is left.</summary>
    public IEnumerable<Piece> For(int worker)
    {
        Piece own = pieces[worker];
        long tiles = dealt.Length, first = tiles * worker / workers, count = tiles * (worker + 1) / workers - first;
        for (long turn = 0; turn < tiles; turn++)
        {
            // The others' stretches are entered from their far ends.
            long tile = turn < count ? first + turn : (first + count - 1 - turn + tiles) % tiles;
            if (!dealt[tile] && !Interlocked.Exchange(ref dealt[tile], true))
            {
                own.Take(tile, tiling[tile]);
                yield return own;
            }
        }
        while (workers > 1 && pieces.MaxBy(piece => piece.Unreserved)!.TrySplit(own, fewestSlices, TryCut))
        {
            yield return own;
        }
    }

    public void Dispose() => cuts.ForEach(cut => cut.Dispose());

    private Cut? TryCut(long tile, long slice)
    {
        try
        {
            var cut = new Cut();
            lock (cuts)
            {
                cuts.Add(cut);
            }
            saveAround(cut, tile, slice);
            return cut;
        }
        catch (OutOfMemoryException)
        {
            // The tile's own worker will finish it.
            return null;
        }
    }
}

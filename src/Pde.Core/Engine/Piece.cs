using Pde.Grids;

namespace Pde.Engine;

/// <summary>
/// The slices of a tile that one worker has taken on. It reserves them a few at a time, and a worker that has run out of
/// tiles may take the far half of the rest. Cores differ in speed, or are shared, so equal tiles do not end together.
/// </summary>
/// <param name="axis">The one along which tiles are streamed.</param>
internal sealed class Piece(int axis)
{
    private readonly Lock gate = new();
    private Box box;
    private long reserved;
    private volatile Cut? after;

    public long Tile { get; private set; }

    /// <summary>The piece as it was when its worker took it.</summary>
    public Box Taken { get; private set; }

    /// <summary>Null where the piece begins with its tile.</summary>
    public Cut? Before { get; private set; }

    /// <summary>Null where it ends with its tile.</summary>
    public Cut? After => after;

    /// <summary>The slices that are not reserved yet. To other workers it is only a hint.</summary>
    public long Unreserved => box.End[axis] - reserved;

    public void Take(long tile, Box part, Cut? first = null, Cut? last = null)
    {
        lock (gate)
        {
            (Tile, Taken, box, reserved, Before, after) = (tile, part, part, part.Start[axis], first, last);
        }
    }

    /// <summary>Keeps the slices before one for this piece's worker, and returns where the piece now ends.</summary>
    public long Reserve(long slice)
    {
        lock (gate)
        {
            reserved = Math.Max(reserved, slice);
            return box.End[axis];
        }
    }

    /// <summary>Hands the far half of what is not reserved to an idle worker, if each half has the fewest slices.</summary>
    /// <param name="idle">That worker's piece.</param>
    /// <param name="fewest">No fewer than this worker reads beyond what it has reserved.</param>
    /// <param name="cut">Prepares the cut of a tile before a slice, or returns null if it cannot.</param>
    public bool TrySplit(Piece idle, long fewest, Func<long, long, Cut?> cut)
    {
        (long Tile, Box Box, Cut First, Cut? Last) far;
        lock (gate)
        {
            long middle = reserved + Unreserved / 2;
            if (middle - reserved < fewest || cut(Tile, middle) is not Cut made)
            {
                return false;
            }
            far = (Tile, box.With(axis, middle, box.End[axis]), made, after);
            (box, after) = (box.With(axis, box.Start[axis], middle), made);
        }
        idle.Take(far.Tile, far.Box, far.First, far.Last);
        return true;
    }
}

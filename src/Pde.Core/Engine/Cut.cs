using Pde.Grids;

namespace Pde.Engine;

/// <summary>Where a tile was split while it ran. Like <see cref="Seams"/>, it keeps what each side would overwrite.</summary>
internal sealed class Cut : IDisposable
{
    private readonly List<(int Node, Box Box, View Saved, NativeBuffer Buffer)> bands = [];

    /// <summary>Makes room for a box of a source, which the caller fills.</summary>
    public View Keep(int node, Box box, ElementType type, int planes)
    {
        var buffer = new NativeBuffer(box.Size.Volume * planes * type.Bytes);
        bands.Add((node, box, View.Dense(buffer.Data, type, box.Size, planes), buffer));
        return bands[^1].Saved;
    }

    /// <summary>Puts what it has kept of a box of a source over what was read.</summary>
    public void Restore(int node, Box wanted, in View target)
    {
        foreach ((int source, Box box, View saved, _) in bands)
        {
            if (source == node)
            {
                Seams.CopyOverlap(box, saved, wanted, target);
            }
        }
    }

    public void Dispose() => bands.ForEach(band => band.Buffer.Dispose());
}

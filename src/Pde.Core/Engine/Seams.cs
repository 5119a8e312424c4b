using Pde.Grids;

namespace Pde.Engine;

/// <summary>
/// Lets a pass overwrite its own source. A tile writes behind what it reads, so only its halo is at risk, from its
/// neighbours. Every tile's halo is therefore set aside before any tile runs.
/// </summary>
internal sealed class Seams : IDisposable
{
    private readonly Tiling tiling;
    private readonly Extent margin;
    private readonly ElementType type;
    private readonly int planes;
    private readonly long[] offsets;
    private readonly NativeBuffer saved;

    public Seams(Tiling tiling, Extent margin, ElementType type, int planes)
    {
        (this.tiling, this.margin, this.type, this.planes) = (tiling, margin, type, planes);
        offsets = new long[tiling.Counts.Volume + 1];
        for (long tile = 0; tile + 1 < offsets.Length; tile++)
        {
            offsets[tile + 1] = offsets[tile] + Bytes(Outer(tile)) - Bytes(tiling[tile]);
        }
        saved = new NativeBuffer(offsets[^1]);
    }

    public void Save(long tile, in View source)
    {
        Span<(Box, View)> slabs = stackalloc (Box, View)[6];
        foreach ((Box box, View slab) in slabs[..Slabs(tile, slabs)])
        {
            Transfer.Copy(source.Crop(box), slab);
        }
    }

    /// <summary>Reads a box in or around the tile as it was before the pass.</summary>
    public void Read(long tile, in View source, Box wanted, in View target)
    {
        Span<(Box, View)> slabs = stackalloc (Box, View)[7];
        slabs[0] = (tiling[tile], source.Crop(tiling[tile]));
        foreach ((Box box, View slab) in slabs[..(1 + Slabs(tile, slabs[1..]))])
        {
            CopyOverlap(box, slab, wanted, target);
        }
    }

    /// <summary>Copies what two boxes of the image share, from a view of one to a view of the other.</summary>
    public static void CopyOverlap(Box held, in View source, Box wanted, in View target)
    {
        Box part = held.Intersect(wanted);
        if (!part.IsEmpty)
        {
            Transfer.Copy(
                source.Crop(new(part.Start - held.Start, part.End - held.Start)),
                target.Crop(new(part.Start - wanted.Start, part.End - wanted.Start)));
        }
    }

    public void Dispose() => saved.Dispose();

    /// <summary>Peels the halo into at most six boxes, and gives each its place in the buffer.</summary>
    private int Slabs(long tile, Span<(Box, View)> slabs)
    {
        Box core = tiling[tile], rest = Outer(tile);
        nint data = saved.Data + (nint)offsets[tile];
        int count = 0;
        for (int axis = Axis.Z; axis >= Axis.X; axis--)
        {
            Box before = rest.With(axis, rest.Start[axis], core.Start[axis]),
                after = rest.With(axis, core.End[axis], rest.End[axis]);
            foreach (Box box in (ReadOnlySpan<Box>)[before, after])
            {
                if (!box.IsEmpty)
                {
                    slabs[count++] = (box, View.Dense(data, type, box.Size, planes));
                    data += (nint)Bytes(box);
                }
            }
            rest = rest.With(axis, core.Start[axis], core.End[axis]);
        }
        return count;
    }

    /// <summary>A tile with its halo.</summary>
    public Box Outer(long tile) => tiling[tile].Grow(margin).Intersect(Box.Whole(tiling.Size));

    private long Bytes(Box box) => box.Size.Volume * planes * type.Bytes;
}

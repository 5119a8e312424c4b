using Pde.Grids;
using static Pde.Grids.Lanes;

namespace Pde.Engine;

/// <summary>
/// What a stage sees: the row that it writes, and the rows around it in the fields that it reads. All are indexed by
/// the same x, and are mirrored at the borders of the image. In a volume, a row is several padded lines end to end.
/// </summary>
internal sealed unsafe class Row<T, G>(Ring<T, G>?[] rings, Extent size, Layout<T, G> layout)
    where T : unmanaged where G : struct, IGeometry
{
    /// <summary>The first x to write, on a vector boundary.</summary>
    public nint Start { get; set; }

    public nint End { get; set; }

    /// <summary>The distance from one plane of a field to the next.</summary>
    public nint Pitch => layout.Pitch;

    public Extent Size => size;

    /// <summary>The place in the image of x = 0.</summary>
    public Extent Origin { get; set; }

    /// <summary>The row's index in an image, and its plane's in a volume.</summary>
    public long Slice { get; set; }

    /// <summary>The slices to write from there on: the stage's <see cref="Stage{T, G}.Batch"/>, or fewer at the end.</summary>
    public int Slices
    {
        [MethodImpl(Inline)]
        get => (int)(Target.Newest - Slice + 1);
    }

    public Ring<T, G> Target { get; set; } = null!;

    /// <summary>The rows that the stages take turns to use: a stage's scratch, then the lines that it carries.</summary>
    public T* SharedRows { get; init; }

    /// <summary>The row's index on the axis Y or Z.</summary>
    public long Index(int axis) => axis == Node<T, G>.Stream ? Slice : Origin.Y + Start / layout.LinePitch;

    [MethodImpl(Inline)]
    public T* Output(int plane = 0, int slice = 0) => Target.Data + Target.Offset(Slice + slice) + plane * Pitch;

    [MethodImpl(Inline)]
    public T* Input(Field field, int plane = 0)
    {
        Ring<T, G> ring = rings[field.Node]!;
        return ring.Data + ring.Offset(Slice) + (field.First + plane) * Pitch;
    }

    /// <summary>What to add to <see cref="Input"/> to move a distance along an axis.</summary>
    [MethodImpl(Inline)]
    public nint Offset(Field field, int axis, int distance)
    {
        if (axis != Node<T, G>.Stream)
        {
            return axis == Axis.X ? distance : distance * layout.LinePitch;
        }
        Ring<T, G> ring = rings[field.Node]!;
        return ring.Offset(Axis.Mirror(Slice + distance, size[axis])) - ring.Offset(Slice);
    }

    /// <summary>
    /// The same for each distance from −radius to the radius beyond a whole batch. One that is cut short repeats its last.
    /// </summary>
    public void BatchOffsets(Field field, int axis, int radius, nint* centre)
    {
        for (int distance = -radius, last = radius + Slices - 1; distance < radius + Target.Batch; distance++)
        {
            centre[distance] = Offset(field, axis, Math.Min(distance, last));
        }
    }

    /// <summary>The offset to a place on all axes at once.</summary>
    public nint Offset(Field field, Extent place) => (nint)place.X
        + (G.Rank > 1 ? Offset(field, Axis.Y, (int)place.Y) : 0) + (G.Rank > 2 ? Offset(field, Axis.Z, (int)place.Z) : 0);

    /// <summary>
    /// The same for a distance of 1 or -1. It makes no call, which would drive a kernel's constants out of their
    /// registers.
    /// </summary>
    [MethodImpl(Inline)]
    public nint Neighbour(Field field, int axis, int side)
    {
        if (axis != Node<T, G>.Stream)
        {
            return Offset(field, axis, side);
        }
        Ring<T, G> ring = rings[field.Node]!;
        return (ulong)(Slice + side) < (ulong)size[axis] ? ring.Offset(Slice + side) - ring.Offset(Slice) : 0;
    }

    /// <summary>A row that is as the stage left it in the slice before; zeros in the first.</summary>
    [MethodImpl(Inline)]
    public T* Carry(int plane)
    {
        for (nint x = Start; Slice == 0 && x < End; x += Vector<T>.Count)
        {
            Vector<T>.Zero.Store(Carried(plane) + x);
        }
        return Carried(plane);
    }

    /// <summary>The same for a stage that fills it itself in the first slice.</summary>
    [MethodImpl(Inline)]
    public T* Carried(int plane) => Target.Carried + plane * Pitch;

    /// <summary>In a volume: a row in which what the stage writes at x is there for the next line, one Y offset on.</summary>
    [MethodImpl(Inline)]
    public T* CarryToNextLine(int plane)
    {
        T* lines = SharedRows + (Target.ScratchRows + plane) * Pitch;
        for (nint x = 0; x < layout.LinePitch; x += Vector<T>.Count)
        {
            Load(lines + layout.LinesPerRun * layout.LinePitch + x).Store(lines + x);
        }
        return lines + layout.LinePitch - Start;
    }

    /// <summary>Some of the rows that the stage has declared for its own use while it runs, <see cref="Pitch"/> apart.</summary>
    [MethodImpl(Inline)]
    public T* Scratch(int first, int count = 1) => first >= 0 && first + count <= Target.ScratchRows
        ? SharedRows + first * Pitch
        : throw new InvalidOperationException("a stage asks for more scratch rows than it declares");
}

using Pde.Engine;
using Pde.Grids;
using static Pde.Grids.Lanes;

namespace Pde.Stencils;

/// <summary>
/// One plane of a field around the current row, out to the nearest neighbours and corners. A neighbour that is
/// masked out repeats the centre, just as one beyond the border does. Differences are per sample.
/// </summary>
internal readonly unsafe struct Window<T, G> where T : unmanaged where G : struct, IGeometry
{
    private readonly T* centre;
    private readonly nint pitch, north, south, front, back;

    [MethodImpl(Inline)]
    public Window(Row<T, G> row, Field field, int plane = 0)
    {
        centre = row.Input(field, plane);
        pitch = row.Pitch;
        north = G.Rank > 1 ? row.Neighbour(field, Axis.Y, -1) : 0;
        south = G.Rank > 1 ? row.Neighbour(field, Axis.Y, 1) : 0;
        front = G.Rank > 2 ? row.Neighbour(field, Axis.Z, -1) : 0;
        back = G.Rank > 2 ? row.Neighbour(field, Axis.Z, 1) : 0;
    }

    [MethodImpl(Inline)]
    private Window(in Window<T, G> above, nint below)
    {
        centre = above.centre + above.south;
        pitch = above.pitch;
        north = -above.south;
        south = below - above.south;
    }

    /// <summary>In an image, the window of the next row, given the offset from this row to the one after that.</summary>
    [MethodImpl(Inline)]
    public Window<T, G> NextRow(nint below) => new(this, below);

    /// <summary>Where x is in a later plane, such as another channel.</summary>
    [MethodImpl(Inline)]
    public nint InPlane(int plane, nint x) => x + plane * pitch;

    [MethodImpl(Inline)]
    public Vector<T> At(nint x) => Load(centre + x);

    /// <summary>What to add to x for the neighbour on one side (1 or -1) of an axis.</summary>
    [MethodImpl(Inline)]
    public nint Toward(int axis, int side) =>
        axis == Axis.X ? side : axis == Axis.Y ? (side > 0 ? south : north) : (side > 0 ? back : front);

    /// <summary>The pixel at an offset minus the centre.</summary>
    [MethodImpl(Inline)]
    public Vector<T> Difference(nint offset, nint x) => Difference(offset, x, At(x));

    [MethodImpl(Inline)]
    public Vector<T> Link(int axis, int side, nint x) => Difference(Toward(axis, side), x);

    /// <summary>The links to one side on every axis.</summary>
    [MethodImpl(Inline)]
    public PerAxis<T, G> Links(int side, nint x) => Links(side, x, At(x));

    /// <summary>The same where the centre is at hand. The compiler would load it again for each link.</summary>
    [MethodImpl(Inline)]
    public PerAxis<T, G> Links(int side, nint x, Vector<T> own) => new(
        Difference(side, x, own), G.Rank > 1 ? Difference(Toward(Axis.Y, side), x, own) : default,
        G.Rank > 2 ? Difference(Toward(Axis.Z, side), x, own) : default);

    /// <summary>Σ c·(u_q − u_p), for the conductances to the neighbours ahead and behind.</summary>
    [MethodImpl(Inline)]
    public Vector<T> Inflow(in PerAxis<T, G> ahead, in PerAxis<T, G> behind, nint x)
    {
        PerAxis<T, G> forward = Links(1, x), backward = behind * Links(-1, x);
        return new PerAxis<T, G>(
            MultiplyAdd(ahead.X, forward.X, backward.X),
            MultiplyAdd(ahead.Y, forward.Y, backward.Y),
            MultiplyAdd(ahead.Z, forward.Z, backward.Z)).Sum();
    }

    /// <summary>Twice the central difference.</summary>
    [MethodImpl(Inline)]
    public Vector<T> Span(int axis, nint x) =>
        G.Masked ? Link(axis, 1, x) - Link(axis, -1, x) : At(x + Toward(axis, 1)) - At(x + Toward(axis, -1));

    [MethodImpl(Inline)]
    public PerAxis<T, G> Spans(nint x) =>
        new(Span(Axis.X, x), G.Rank > 1 ? Span(Axis.Y, x) : default, G.Rank > 2 ? Span(Axis.Z, x) : default);

    [MethodImpl(Inline)]
    public Vector<T> Second(int axis, nint x) => Link(axis, 1, x) + Link(axis, -1, x);

    /// <summary>Four times the mixed second difference.</summary>
    [MethodImpl(Inline)]
    public Vector<T> Mixed(int a, int b, nint x) => G.Masked
        ? (Corner(a, 1, b, 1, x) - Corner(a, -1, b, 1, x)) - (Corner(a, 1, b, -1, x) - Corner(a, -1, b, -1, x))
        : Span(a, x + Toward(b, 1)) - Span(a, x + Toward(b, -1));

    [MethodImpl(Inline)]
    private Vector<T> Difference(nint offset, nint x, Vector<T> own) =>
        G.Masked ? OrZero(At(x + offset) - own) : At(x + offset) - own;

    /// <summary>A corner minus the centre. A missing corner continues the plane through the two links.</summary>
    private Vector<T> Corner(int a, int aSide, int b, int bSide, nint x)
    {
        Vector<T> difference = At(x + Toward(a, aSide) + Toward(b, bSide)) - At(x);
        return Where(IsPresent(difference), difference, Link(a, aSide, x) + Link(b, bSide, x));
    }
}

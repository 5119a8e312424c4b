using Pde.Grids;
using static Pde.Grids.Lanes;

namespace Pde.Stencils;

/// <summary>A value for each spatial axis, such as a gradient. The axes that the grid lacks are never computed.</summary>
[method: MethodImpl(Inline)]
internal readonly struct PerAxis<T, G>(Vector<T> x, Vector<T> y, Vector<T> z) where T : unmanaged where G : struct, IGeometry
{
    public readonly Vector<T> X = x, Y = y, Z = z;

    [MethodImpl(Inline)]
    public static PerAxis<T, G> operator *(in PerAxis<T, G> a, in PerAxis<T, G> b) =>
        new(a.X * b.X, G.Rank > 1 ? a.Y * b.Y : default, G.Rank > 2 ? a.Z * b.Z : default);

    [MethodImpl(Inline)]
    public static PerAxis<T, G> operator *(in PerAxis<T, G> a, Vector<T> factor) =>
        new(a.X * factor, G.Rank > 1 ? a.Y * factor : default, G.Rank > 2 ? a.Z * factor : default);

    [MethodImpl(Inline)]
    public static PerAxis<T, G> operator -(in PerAxis<T, G> a, in PerAxis<T, G> b) =>
        new(a.X - b.X, G.Rank > 1 ? a.Y - b.Y : default, G.Rank > 2 ? a.Z - b.Z : default);

    [MethodImpl(Inline)]
    public static PerAxis<T, G> operator +(in PerAxis<T, G> a, in PerAxis<T, G> b) =>
        new(a.X + b.X, G.Rank > 1 ? a.Y + b.Y : default, G.Rank > 2 ? a.Z + b.Z : default);

    [MethodImpl(Inline)]
    public static PerAxis<T, G> Select(Vector<T> condition, in PerAxis<T, G> then, in PerAxis<T, G> otherwise) =>
        new(Where(condition, then.X, otherwise.X), Where(condition, then.Y, otherwise.Y), Where(condition, then.Z, otherwise.Z));

    [MethodImpl(Inline)] public static PerAxis<T, G> All(Vector<T> value) => new(value, value, value);

    public static PerAxis<T, G> Of(Func<int, double> parameter) =>
        new(Constant<T>(parameter(Axis.X)), Constant<T>(parameter(Axis.Y)), Constant<T>(parameter(Axis.Z)));

    /// <summary>Turns differences into slopes for the finest sample distance, times a factor.</summary>
    public static PerAxis<T, G> Slopes(InputImage input, double factor = 1) => Of(axis => factor * input.Weight(axis));

    /// <summary>Likewise for second differences.</summary>
    public static PerAxis<T, G> Curvatures(InputImage input, double factor = 1) => Slopes(input, factor) * Slopes(input);

    [MethodImpl(Inline)]
    public Vector<T> On(int axis) => axis == Axis.X ? X : axis == Axis.Y ? Y : Z;

    [MethodImpl(Inline)]
    public Vector<T> Dot(in PerAxis<T, G> other)
    {
        Vector<T> sum = X * other.X;
        sum = G.Rank > 1 ? MultiplyAdd(Y, other.Y, sum) : sum;
        return G.Rank > 2 ? MultiplyAdd(Z, other.Z, sum) : sum;
    }

    /// <summary>In an order that gives the same bits when the first and last axis change places.</summary>
    [MethodImpl(Inline)]
    public Vector<T> Sum() => G.Rank == 1 ? X : G.Rank == 2 ? X + Y : X + Z + Y;

    [MethodImpl(Inline)]
    public Vector<T> Largest() => G.Rank == 1 ? Abs(X) : G.Rank == 2 ? Max(Abs(X), Abs(Y)) : Max(Max(Abs(X), Abs(Y)), Abs(Z));

    [MethodImpl(Inline)]
    public Vector<T> Length()
    {
        if (G.Rank == 1)
        {
            return Abs(X);
        }
        Vector<T> scale = UnitScale(Largest());
        PerAxis<T, G> scaled = this * scale;
        return Sqrt(scaled.Dot(scaled)) * UnitScale(scale);
    }
}

using static Pde.Grids.Lanes;

namespace Pde.Stencils;

/// <summary>A symmetric kernel. Each loop keeps four sums, to hide their latency, and adds from the centre outwards.</summary>
internal sealed unsafe class Taps<T>(double[] kernel) where T : unmanaged
{
    public const int Sums = 4;

    private readonly T[] taps = Array.ConvertAll(kernel, tap => Literal<T>(tap).ToScalar());

    public int Radius => taps.Length - 1;

    /// <summary>The offsets lead from the source to the rows at each distance, to either side.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public void AcrossRows(T* source, nint* offsets, T* target, nint x, nint end)
    {
        ref T weights = ref taps[0];
        nint radius = Radius;
        for (; x < end; x += Sums * Vector<T>.Count)
        {
            Four sums = Four.InRow(source + x).Times(weights);
            for (nint distance = 1; distance <= radius; distance++)
            {
                T* before = source + x + offsets[-distance], after = source + x + offsets[distance];
                sums = sums.Plus(Unsafe.Add(ref weights, distance), Four.InRow(before), Four.InRow(after));
            }
            sums.StoreInRow(target + x);
        }
    }

    /// <summary>The same for four rows that follow each other, which share all but two of the loads at each distance.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public void AcrossFourRows(T* source, nint* offsets, T** targets, nint x, nint end)
    {
        ref T weights = ref taps[0];
        nint radius = Radius;
        for (; x < end; x += Vector<T>.Count)
        {
            T* at = source + x;
            Four before = new(Load(at), Load(at + offsets[1]), Load(at + offsets[2]), Load(at + offsets[3])), after = before;
            Four sums = before.Times(weights);
            for (nint distance = 1; distance <= radius; distance++)
            {
                before = new(Load(at + offsets[-distance]), before.A, before.B, before.C);
                after = new(after.B, after.C, after.D, Load(at + offsets[distance + 3]));
                sums = sums.Plus(Unsafe.Add(ref weights, distance), before, after);
            }
            sums.A.Store(targets[0] + x);
            sums.B.Store(targets[1] + x);
            sums.C.Store(targets[2] + x);
            sums.D.Store(targets[3] + x);
        }
    }

    /// <summary>With the widest vectors, shifting lanes is cheaper than loading across cache lines.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public void AlongRow(T* source, T* target, nint end)
    {
        ref T weights = ref taps[0];
        nint radius = Radius;
        for (nint x = 0; x < end; x += Sums * Vector<T>.Count)
        {
            Four before = Four.InRow(source + x), after = before, sums = before.Times(weights);
            for (nint distance = 1; distance <= radius; distance++)
            {
                T* left = source + x - distance, right = source + x + distance;
                before = IsAvx512 ? Four.Earlier(left, before.A, before.B, before.C, before.D) : Four.InRow(left);
                after = IsAvx512 ? Four.Later(right, after.A, after.B, after.C, after.D) : Four.InRow(right);
                sums = sums.Plus(Unsafe.Add(ref weights, distance), before, after);
            }
            sums.StoreInRow(target + x);
        }
    }

    [method: MethodImpl(Inline)]
    private readonly struct Four(Vector<T> a, Vector<T> b, Vector<T> c, Vector<T> d)
    {
        public readonly Vector<T> A = a, B = b, C = c, D = d;

        [MethodImpl(Inline)]
        public static Four InRow(T* at) =>
            new(Load(at), Load(at + Vector<T>.Count), Load(at + 2 * Vector<T>.Count), Load(at + 3 * Vector<T>.Count));

        /// <summary><see cref="InRow"/> with one load, from the vectors at the place that follows.</summary>
        [MethodImpl(Inline)]
        public static Four Earlier(T* at, Vector<T> a, Vector<T> b, Vector<T> c, Vector<T> d) =>
            new(Load(at), ShiftIn(a, b), ShiftIn(b, c), ShiftIn(c, d));

        /// <summary>Likewise from those at the place before.</summary>
        [MethodImpl(Inline)]
        public static Four Later(T* at, Vector<T> a, Vector<T> b, Vector<T> c, Vector<T> d) =>
            new(Shift(a, b, 1), Shift(b, c, 1), Shift(c, d, 1), Load(at + 3 * Vector<T>.Count));

        [MethodImpl(Inline)]
        public Four Times(T weight) => new(A * weight, B * weight, C * weight, D * weight);

        [MethodImpl(Inline)]
        public Four Plus(T tap, in Four one, in Four other)
        {
            var weight = new Vector<T>(tap);
            return new(
                MultiplyAdd(weight, one.A + other.A, A), MultiplyAdd(weight, one.B + other.B, B),
                MultiplyAdd(weight, one.C + other.C, C), MultiplyAdd(weight, one.D + other.D, D));
        }

        [MethodImpl(Inline)]
        public void StoreInRow(T* at)
        {
            A.Store(at);
            B.Store(at + Vector<T>.Count);
            C.Store(at + 2 * Vector<T>.Count);
            D.Store(at + 3 * Vector<T>.Count);
        }
    }
}

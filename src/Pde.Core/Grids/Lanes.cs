using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace Pde.Grids;

/// <summary>Arithmetic on a vector of float or double, so that one kernel body serves both at any width.</summary>
internal static unsafe class Lanes
{
    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    extension<T>(Vector<T>)
    {
        [MethodImpl(Inline)] public static Vector<T> operator +(double a, Vector<T> b) => Literal<T>(a) + b;

        [MethodImpl(Inline)] public static Vector<T> operator -(double a, Vector<T> b) => Literal<T>(a) - b;

        [MethodImpl(Inline)] public static Vector<T> operator *(double a, Vector<T> b) => Literal<T>(a) * b;

        [MethodImpl(Inline)] public static Vector<T> operator /(double a, Vector<T> b) => Literal<T>(a) / b;
    }

    /// <summary>Whether a vector fills a cache line, so that every load between two boundaries costs as much as two.</summary>
    public static bool IsAvx512
    {
        [MethodImpl(Inline)]
        get => Vector<byte>.Count == 64 && Avx512F.IsSupported;
    }

    /// <summary>A number that is written in the source.</summary>
    [MethodImpl(Inline)]
    public static Vector<T> Literal<T>(double value) =>
        typeof(T) == typeof(float) ? Vector.Create((float)value).As<float, T>() : Vector.Create(value).As<double, T>();

    [MethodImpl(Inline)]
    public static double ToDouble<T>(T value) where T : unmanaged =>
        typeof(T) == typeof(float) ? (float)(object)value : (double)(object)value;

    /// <summary>A parameter. It saturates, since an infinite factor would turn a zero difference into NaN.</summary>
    public static Vector<T> Constant<T>(double value)
    {
        double largest = typeof(T) == typeof(float) ? float.MaxValue : double.MaxValue;
        return Literal<T>(Math.Clamp(value, -largest, largest));
    }

    [MethodImpl(Inline)]
    public static Vector<T> Load<T>(T* source) where T : unmanaged => Vector.Load(source);

    /// <summary>Asks for a cache line ahead of its use. Any address is harmless.</summary>
    [MethodImpl(Inline)]
    public static void Prefetch(void* address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch1(address);
        }
    }

    /// <summary>a·b + c, fused where the processor can.</summary>
    [MethodImpl(Inline)]
    public static Vector<T> MultiplyAdd<T>(Vector<T> a, Vector<T> b, Vector<T> c) => typeof(T) == typeof(float)
        ? Vector.MultiplyAddEstimate(a.As<T, float>(), b.As<T, float>(), c.As<T, float>()).As<float, T>()
        : Vector.MultiplyAddEstimate(a.As<T, double>(), b.As<T, double>(), c.As<T, double>()).As<double, T>();

    [MethodImpl(Inline)] public static Vector<T> Abs<T>(Vector<T> a) => Vector.Abs(a);

    [MethodImpl(Inline)] public static Vector<T> Sqrt<T>(Vector<T> a) => Vector.SquareRoot(a);

    /// <summary>One instruction; which operand wins against NaN depends on the processor.</summary>
    [MethodImpl(Inline)] public static Vector<T> Min<T>(Vector<T> a, Vector<T> b) => Vector.MinNative(a, b);

    [MethodImpl(Inline)] public static Vector<T> Max<T>(Vector<T> a, Vector<T> b) => Vector.MaxNative(a, b);

    [MethodImpl(Inline)]
    public static Vector<T> Where<T>(Vector<T> condition, Vector<T> then, Vector<T> otherwise) =>
        Vector.ConditionalSelect(condition, then, otherwise);

    [MethodImpl(Inline)] public static Vector<T> IsPositive<T>(Vector<T> a) => Vector.GreaterThan(a, Vector<T>.Zero);

    /// <summary>A pixel that is masked out travels through the engine as NaN.</summary>
    [MethodImpl(Inline)] public static Vector<T> IsPresent<T>(Vector<T> a) => Vector.Equals(a, a);

    [MethodImpl(Inline)] public static Vector<T> OrZero<T>(Vector<T> a) => a & IsPresent(a);

    /// <summary>The magnitude with the sign of <paramref name="sign"/> applied to it; zero where that is zero.</summary>
    [MethodImpl(Inline)]
    public static Vector<T> TimesSign<T>(Vector<T> magnitude, Vector<T> sign) =>
        (magnitude ^ (sign & Literal<T>(-0.0))) & IsPositive(Abs(sign));

    /// <summary>
    /// The power of two that brings a magnitude into 1..2. Scaling by it is exact and keeps squares from
    /// overflowing or vanishing, whatever the units of the data. It is its own inverse on powers of two.
    /// </summary>
    [MethodImpl(Inline)]
    public static Vector<T> UnitScale<T>(Vector<T> magnitude)
    {
        // With its bits flipped and less one, a biased exponent is its own negative.
        Vector<T> flipped = Vector.AndNot(Literal<T>(double.PositiveInfinity), magnitude);
        return typeof(T) == typeof(float)
            ? (flipped.As<T, int>() - Vector.Create(1 << 23)).As<int, T>()
            : (flipped.As<T, long>() - Vector.Create(1L << 52)).As<long, T>();
    }

    /// <summary>√(a² + b²) without overflow.</summary>
    [MethodImpl(Inline)]
    public static Vector<T> Hypot<T>(Vector<T> a, Vector<T> b)
    {
        Vector<T> scale = UnitScale(Max(Abs(a), Abs(b)));
        a *= scale;
        b *= scale;
        return Sqrt(MultiplyAdd(a, a, b * b)) * UnitScale(scale);
    }

    /// <summary>The last lane of <paramref name="previous"/>, then all but the last of <paramref name="current"/>.</summary>
    [MethodImpl(Inline)]
    public static Vector<T> ShiftIn<T>(Vector<T> previous, Vector<T> current) where T : unmanaged
    {
        // Spelt out: behind a property, the other branches would be compiled far enough to put the result on the stack.
        if (Vector<byte>.Count == 64 && Avx512F.IsSupported)
        {
            Vector512<int> high = current.AsVector512().AsInt32(), low = previous.AsVector512().AsInt32();
            return (sizeof(T) == 4 ? Avx512F.AlignRight32(high, low, 15) : Avx512F.AlignRight32(high, low, 14))
                .As<int, T>().AsVector();
        }
        if (Vector<byte>.Count == 32 && Avx2.IsSupported)
        {
            Vector256<byte> high = current.AsVector256().AsByte();
            Vector256<byte> low = Avx2.Permute2x128(previous.AsVector256().AsByte(), high, 0x21);
            return (sizeof(T) == 4 ? Avx2.AlignRight(high, low, 12) : Avx2.AlignRight(high, low, 8)).As<byte, T>().AsVector();
        }
        if (Vector<byte>.Count == 16 && Ssse3.IsSupported)
        {
            Vector128<byte> high = current.AsVector128().AsByte(), low = previous.AsVector128().AsByte();
            return (sizeof(T) == 4 ? Ssse3.AlignRight(high, low, 12) : Ssse3.AlignRight(high, low, 8)).As<byte, T>().AsVector();
        }
        if (Vector<byte>.Count == 16 && AdvSimd.IsSupported)
        {
            Vector128<byte> high = current.AsVector128().AsByte(), low = previous.AsVector128().AsByte();
            return (sizeof(T) == 4 ? AdvSimd.ExtractVector128(low, high, 12) : AdvSimd.ExtractVector128(low, high, 8))
                .As<byte, T>().AsVector();
        }
        return ShiftThroughMemory(previous, current);
    }

    /// <summary>The vector that starts a constant number of lanes into two that follow each other. Needs AVX-512.</summary>
    [MethodImpl(Inline)]
    public static Vector<T> Shift<T>(Vector<T> current, Vector<T> next, int lanes) where T : unmanaged
    {
        Vector512<int> high = next.AsVector512().AsInt32(), low = current.AsVector512().AsInt32();
#pragma warning disable CA1857 // It is constant once inlined.
        return Avx512F.AlignRight32(high, low, (byte)(lanes * sizeof(T) / sizeof(int))).As<int, T>().AsVector();
#pragma warning restore CA1857
    }

    private static Vector<T> ShiftThroughMemory<T>(Vector<T> previous, Vector<T> current) where T : unmanaged
    {
        T* pair = stackalloc T[2 * Vector<T>.Count];
        previous.Store(pair);
        current.Store(pair + Vector<T>.Count);
        return Load(pair + Vector<T>.Count - 1);
    }
}

using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static Pde.Grids.Lanes;

namespace Pde.Grids;

/// <summary>Turns rows into columns in registers, for column-major arrays and for the line solvers.</summary>
internal static unsafe class Transposition
{
    private const int StripsAhead = 2, PartBytes = 16;

    /// <summary>The processor itself foresees rows that lie no more bytes apart than this.</summary>
    private const int NearPitch = 512;

    /// <summary>
    /// Copies a plane whose source is dense on <paramref name="along"/> and whose target is dense on
    /// <paramref name="across"/>. Returns false, having done nothing, where a plain loop must do it.
    /// </summary>
    public static bool TryCopy<T>(byte* from, byte* to, Loop along, Loop across) where T : unmanaged
    {
        int side = Vector<byte>.Count / sizeof(T), breadth = NativeBuffer.CacheLine / sizeof(T);
        if (!Avx.IsSupported || Vector<byte>.Count < 32 || sizeof(T) < 4 || along.Length < side || across.Length < side)
        {
            return false;
        }
        // Blocks come in strips that are a cache line wide, and a strip runs along the shorter loop.
        // A last block that would stick out is moved back to overlap its neighbour.
        bool alongIsLong = along.Length >= across.Length;
        (Loop outer, Loop inner) = alongIsLong ? (along, across) : (across, along);
        long aheadPitch = alongIsLong ? inner.From : inner.To;
        int foreseen = Math.Max(Math.Abs(across.From), Math.Abs(along.To)) > NearPitch ? side : 0;
        for (long strip = 0; strip < outer.Length; strip += breadth)
        {
            long first = Math.Min(strip, outer.Length - side), second = Math.Min(strip + side, outer.Length - side);
            byte* ahead = (alongIsLong ? from : to) + (first + StripsAhead * breadth) * sizeof(T);
            for (long block = 0; block < inner.Length; block += side)
            {
                long at = Math.Min(block, inner.Length - side);
                byte* source = from + at * inner.From, target = to + at * inner.To;
                // Each line of the far-flung side is fetched a few strips before its turn.
                for (long line = 0; line < foreseen; line++, ahead += aheadPitch)
                {
                    Prefetch(ahead);
                }
                Block<T>(source + first * outer.From, across.From, target + first * outer.To, along.To);
                if (side < breadth)
                {
                    Block<T>(source + second * outer.From, across.From, target + second * outer.To, along.To);
                }
            }
        }
        return true;
    }

    [MethodImpl(Inline)]
    private static void Block<T>(byte* from, long fromPitch, byte* to, long toPitch) where T : unmanaged
    {
        for (int part = 0; part < Vector<byte>.Count; part += PartBytes)
        {
            Part<T>(from + part, fromPitch, to + part / sizeof(T) * toPitch, toPitch);
        }
    }

    /// <summary>Reads 16 bytes from each row of a block, and writes those columns.</summary>
    [MethodImpl(Inline)]
    private static void Part<T>(byte* from, long fromPitch, byte* to, long toPitch) where T : unmanaged
    {
        long lower = PartBytes / sizeof(T) * fromPitch;
        Vector<float> a = Rows(from, lower), b = Rows(from + fromPitch, lower);
        if (sizeof(T) == 8)
        {
            Interleave(a, b, to, toPitch);
            return;
        }
        Vector<float> c = Rows(from + 2 * fromPitch, lower), d = Rows(from + 3 * fromPitch, lower);
        Interleave(Low(a, b), Low(c, d), to, toPitch);
        Interleave(High(a, b), High(c, d), to + 2 * toPitch, toPitch);
    }

    [MethodImpl(Inline)]
    private static Vector<float> Rows(byte* from, long lower)
    {
        Vector256<float> upper = Vector256.Create(Vector128.Load((float*)from), Vector128.Load((float*)(from + lower)));
        if (!IsAvx512)
        {
            return upper.AsVector();
        }
        Vector128<float> third = Vector128.Load((float*)(from + 2 * lower)), fourth = Vector128.Load((float*)(from + 3 * lower));
        return Avx512F.InsertVector128(Avx512F.InsertVector128(upper.ToVector512Unsafe(), third, 2), fourth, 3).AsVector();
    }

    [MethodImpl(Inline)]
    private static Vector<float> Low(Vector<float> a, Vector<float> b) => IsAvx512
        ? Avx512F.UnpackLow(a.AsVector512(), b.AsVector512()).AsVector()
        : Avx.UnpackLow(a.AsVector256(), b.AsVector256()).AsVector();

    [MethodImpl(Inline)]
    private static Vector<float> High(Vector<float> a, Vector<float> b) => IsAvx512
        ? Avx512F.UnpackHigh(a.AsVector512(), b.AsVector512()).AsVector()
        : Avx.UnpackHigh(a.AsVector256(), b.AsVector256()).AsVector();

    [MethodImpl(Inline)]
    private static void Interleave(Vector<float> a, Vector<float> b, byte* to, long toPitch)
    {
        Vector<double> x = a.As<float, double>(), y = b.As<float, double>();
        if (IsAvx512)
        {
            Avx512F.UnpackLow(x.AsVector512(), y.AsVector512()).Store((double*)to);
            Avx512F.UnpackHigh(x.AsVector512(), y.AsVector512()).Store((double*)(to + toPitch));
            return;
        }
        Avx.UnpackLow(x.AsVector256(), y.AsVector256()).Store((double*)to);
        Avx.UnpackHigh(x.AsVector256(), y.AsVector256()).Store((double*)(to + toPitch));
    }
}

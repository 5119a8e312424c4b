using static Pde.Grids.Lanes;

namespace Pde.Grids;

/// <summary>Looks for NaN and infinity.</summary>
internal static unsafe class Finite
{
    /// <summary>True when every sample that the mask lets through is finite. A mask without data lets all through.</summary>
    public static bool All(in View view, in View mask) => !view.HasData || view.Type switch
    {
        ElementType.Float32 => All<float>(view, default) || (mask.HasData && All<float>(view, mask)),
        ElementType.Float64 => All<double>(view, default) || (mask.HasData && All<double>(view, mask)),
        _ => true,
    };

    /// <summary>Clears the mask at each pixel where a channel is not finite.</summary>
    public static void Exclude(in View view, in View mask)
    {
        if (view.HasData && view.Type == ElementType.Float32)
        {
            Scan<float>(view, mask, exclude: true);
        }
        else if (view.HasData && view.Type == ElementType.Float64)
        {
            Scan<double>(view, mask, exclude: true);
        }
    }

    private static bool All<T>(in View view, in View mask) where T : unmanaged, INumber<T> => Scan<T>(view, mask, exclude: false);

    private static bool Scan<T>(in View view, in View mask, bool exclude) where T : unmanaged, INumber<T>
    {
        Walk loops = Walk.Over(view, view, mask);
        if (loops[0].Length < Math.Min(Vector<T>.Count, loops[1].Length))
        {
            loops.Swap(0, 1);
        }
        for (long k = 0; k < loops[3].Length; k++)
        {
            for (long j = 0; j < loops[2].Length; j++)
            {
                for (long i = 0; i < loops[1].Length; i++)
                {
                    byte* row = (byte*)view.Data + k * loops[3].From + j * loops[2].From + i * loops[1].From;
                    byte* present = (byte*)mask.Data + k * loops[3].Mask + j * loops[2].Mask + i * loops[1].Mask;
                    if (!Row<T>(row, present, loops[0], exclude))
                    {
                        return false;
                    }
                }
            }
        }
        return true;
    }

    private static bool Row<T>(byte* row, byte* mask, Loop loop, bool exclude) where T : unmanaged, INumber<T>
    {
        long last = loop.Length - Vector<T>.Count;
        if (mask == null && loop.From == sizeof(T) && last >= 0)
        {
            // A vector at each end, and those on boundaries between them.
            Vector<T> largest = Larger(Abs(Load((T*)row)), Load((T*)row + last));
            for (long x = (-(long)row & (Vector<byte>.Count - 1)) / sizeof(T); x < last; x += Vector<T>.Count)
            {
                largest = Larger(largest, Load((T*)row + x));
            }
            return Vector.LessThanAll(largest, Literal<T>(double.PositiveInfinity));
        }
        for (long x = 0; x < loop.Length; x++)
        {
            if (!T.IsFinite(Unsafe.ReadUnaligned<T>(row + x * loop.From)) && (mask == null || mask[x * loop.Mask] != 0))
            {
                if (!exclude)
                {
                    return false;
                }
                mask[x * loop.Mask] = 0;
            }
        }
        return true;
    }

    /// <summary>With the sign cleared, bit patterns order like magnitudes, with infinity and NaN on top.</summary>
    [MethodImpl(Inline)]
    private static Vector<T> Larger<T>(Vector<T> magnitude, Vector<T> value) =>
        Vector.Max(magnitude.As<T, int>(), Abs(value).As<T, int>()).As<int, T>();
}

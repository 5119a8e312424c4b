using Pde.Grids;

namespace Pde.Engine;

/// <summary>
/// Moves samples between whole arrays and one bundle. The arrays are turned so that the lines run along Y. A strip
/// that lies just as the bundle does is used where it is, and a target's strips must lie so.
/// </summary>
internal sealed unsafe class BundleTransfer<T>(Bundle<T> lines, Strips[] sources, Strips target, View mask) where T : unmanaged
{
    private long lastCount;

    public Bundle<T> Lines => lines;

    /// <summary>The lines that the bundle stands for.</summary>
    public Box Box { get; set; }

    /// <summary>
    /// Whether results should go past the caches. Other threads have read the lines that they replace, and taking those back
    /// from another chiplet's cache is several times slower than memory.
    /// </summary>
    public bool Streams { get; init; }

    /// <summary>Fills the bundle's inputs from plain sources.</summary>
    public void ReadAll()
    {
        for (int source = 0; source < sources.Length; source++)
        {
            Read(source, 0, Box.End.Y);
        }
    }

    public void WriteAll(bool keepNonFinite) => Write(0, target.View.Size.Y, keepNonFinite);

    /// <summary>Whether what <see cref="Read"/> returned stays there for the rest of the lines.</summary>
    public bool Lasts(int source) => LiesLikeBundle(sources[source]);

    /// <summary>Returns the planes of a stretch of a source.</summary>
    public T* Read(int source, long start, long end)
    {
        if (Lasts(source))
        {
            return At(sources[source], start);
        }
        Box stretch = Box.With(Axis.Y, start, end);
        MaskedRows.Gather(sources[source].Crop(stretch), lines.Describe(lines.Input(source), stretch.Size), mask.Crop(stretch));
        return lines.Input(source);
    }

    /// <summary>
    /// Reads the stretch that follows the last one from the first few sources. The sample before it is still there,
    /// and the last of the line is repeated after it.
    /// </summary>
    public void ReadOn(long start, long end, Span<nint> planes)
    {
        for (int source = 0; source < planes.Length; source++)
        {
            if (start > 0 && !Lasts(source))
            {
                Repeat(lines.Input(source), lastCount - 1, -1);
            }
            planes[source] = (nint)Read(source, start, end);
            if (end == Box.End.Y)
            {
                Repeat((T*)planes[source], end - start - 1, end - start);
            }
        }
        lastCount = end - start;
    }

    /// <summary>Where to put a channel of a stretch of results, before <see cref="Write"/>.</summary>
    public T* Results(long start, int channel) => !target.IsPlain
        ? (T*)((byte*)At(target, start) + channel * target.View.ChannelStride)
        : lines.Output(channel) + start * lines.Width;

    /// <summary>Strips are never the final result, so a runaway in them is left for the last sweep to find.</summary>
    public void Write(long start, long end, bool keepNonFinite = false)
    {
        if (!target.IsPlain)
        {
            return;
        }
        Box stretch = Box.With(Axis.Y, start, end);
        View solved = lines.Describe(Results(start, 0), stretch.Size);
        if (keepNonFinite)
        {
            Transfer.Copy(solved, target.Crop(stretch));
        }
        else
        {
            MaskedRows.Scatter(solved, target.Crop(stretch), mask.Crop(stretch));
        }
    }

    /// <summary>For prefetching: a source's square from a sample on. If that is not in one piece, any address.</summary>
    public T* SourceSquare(int source, long start) => Square(sources[source], start);

    public T* TargetSquare(long start) => Square(target, Streams ? -1 : start);

    private T* Square(in Strips array, long start) => array.IsPlain || start < 0 ? lines.Input(0) : At(array, start);

    private T* At(in Strips array, long start) => (T*)array.At(Box.Start.With(Axis.Y, start));

    private bool LiesLikeBundle(in Strips array) => array.Gap.X != 0 && lines.Channels == 1 && !mask.HasData;

    private void Repeat(T* planes, long sample, long copy)
    {
        int width = (int)lines.Width;
        for (T* plane = planes; plane < planes + lines.Channels * lines.Pitch; plane += lines.Pitch)
        {
            new Span<T>(plane + sample * width, width).CopyTo(new(plane + copy * width, width));
        }
    }
}

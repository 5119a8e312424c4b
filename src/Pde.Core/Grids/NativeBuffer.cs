using System.Runtime.InteropServices;

namespace Pde.Grids;

/// <summary>Scratch memory outside the managed heap, aligned to a cache line. It is cleared only on request.</summary>
internal sealed unsafe class NativeBuffer(long bytes, bool cleared = false) : IDisposable
{
    public const int CacheLine = 64;
    private const long LargeBytes = 4 << 20, LargePage = 2 << 20;

    // Aligned by hand: malloc hands a block that was just freed straight back, and aligned_alloc often does not.
    private void* block = Allocate(bytes, cleared);

    /// <summary>Asks the system for large pages, where the host knows how. Faulting in small ones can outlast a filter.</summary>
    public static Action<nint, long>? PreferLargePages { get; set; }

    public nint Data => (nint)RoundUp((nint)block, Alignment(bytes));

    public void Dispose()
    {
        NativeMemory.Free(block);
        block = null;
    }

    /// <summary>A large buffer fills whole large pages, or each of its ends would be hundreds of small ones.</summary>
    private static long Alignment(long bytes) => bytes >= LargeBytes ? LargePage : CacheLine;

    private static long RoundUp(long number, long alignment) => (number + alignment - 1) & -alignment;

    private static void* Allocate(long bytes, bool cleared)
    {
        try
        {
            long alignment = Alignment(bytes), whole = RoundUp(bytes, alignment);
            nuint padded = (nuint)(whole + alignment);
            void* block = cleared ? NativeMemory.AllocZeroed(padded) : NativeMemory.Alloc(padded);
            if (bytes >= LargeBytes)
            {
                PreferLargePages?.Invoke((nint)RoundUp((nint)block, alignment), whole);
            }
            return block;
        }
        catch (OutOfMemoryException)
        {
            throw new InsufficientMemoryException($"out of memory: could not allocate {bytes} bytes of scratch");
        }
    }
}

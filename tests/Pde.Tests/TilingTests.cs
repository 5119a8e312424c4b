using Pde.Engine;
using Pde.Grids;

namespace Pde.Tests;

/// <summary>The tiles are tuned on two cores, and must share out evenly among many too.</summary>
public class TilingTests
{
    private const int Workers = 64;

    [TestCase(2, 2048, 2048, 1, 20, 170)]
    [TestCase(2, 4000, 3000, 1, 8, 900)]
    [TestCase(2, 8192, 8192, 1, 20, 170)]
    [TestCase(3, 256, 256, 256, 5, 50)]
    [TestCase(3, 512, 512, 300, 5, 400)]
    public void SixtyFourThreadsAreKeptBusy(int rank, long x, long y, long z, int reach, int bytesPerPixel)
    {
        Extent size = new(x, y, z), halo = new(reach, reach, rank == 3 ? reach : 0);
        Assert.That(BusyShare(Tiling.Of(rank, size, halo, bytesPerPixel, Workers)), Is.GreaterThan(0.8));
        Assert.That(BusyShare(Tiling.ForLeastHalo(rank, size, halo, Workers)), Is.GreaterThan(0.8));
    }

    [TestCase(2048, 32)]
    [TestCase(3000, 32)]
    [TestCase(256 * 256, 128)]
    public void EachThreadGetsABundleOfLines(long lines, int width) => Assert.That(
        LineSweep<float>.BundleWidth(lines, Workers, 128), Is.EqualTo(width));

    /// <summary>The mean load over the largest, when each tile goes to the first thread that is free.</summary>
    private static double BusyShare(Tiling tiling)
    {
        var loads = new long[Workers];
        for (long tile = 0; tile < tiling.Counts.Volume; tile++)
        {
            loads[Array.IndexOf(loads, loads.Min())] += tiling[tile].Size.Volume;
        }
        return loads.Average() / loads.Max();
    }
}

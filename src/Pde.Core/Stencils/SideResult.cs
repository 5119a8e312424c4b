using Pde.Engine;
using Pde.Grids;

namespace Pde.Stencils;

/// <summary>
/// Room for a second result of a stage, with a ring as deep as its own readers need. That stage must be the first to declare
/// a reading of it, and writes it at its own pixels.
/// </summary>
internal sealed class SideResult<T, G>(int planes) : Stage<T, G>(planes) where T : unmanaged where G : struct, IGeometry
{
    public override int Work => 0;

    public override void Run(Row<T, G> row)
    {
    }
}

using Belfry.Http;

namespace Belfry;

/// <summary>Gives the host's own endpoints what Belfry knows of a request.</summary>
public static class BelfryHttpContextExtensions
{
    /// <summary>
    /// Whether a program on this machine, or a page served from it, sent the request: the test of
    /// <see cref="BelfryBuilder.OpenToThisMachine"/>. A loopback address is not enough: a request that a proxy has marked as
    /// forwarded does not count, nor one to another host name, nor one from another site's page.
    /// </summary>
    public static bool IsFromThisMachine(this HttpContext context)
    {
        ArgumentNullException.ThrowIfNull(context);
        return ThisMachine.Sent(context);
    }
}

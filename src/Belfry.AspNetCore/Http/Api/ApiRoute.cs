namespace Belfry.Api;

/// <summary>Who may call a route.</summary>
internal enum ApiAccess
{
    /// <summary>Whoever has the API key.</summary>
    Backend,

    /// <summary>The same, and programs at <c>epcp.trustedAddresses</c>.</summary>
    Publisher,

    /// <summary>Any client that may connect. The handler checks its token.</summary>
    Client,

    /// <summary>Programs and trusted pages, while accounts are on.</summary>
    Visitor,
}

/// <summary>One operation: what is mapped, and what the OpenAPI document says of it.</summary>
/// <param name="Id">Its <c>operationId</c>, from which generated clients take a method's name.</param>
/// <param name="Method">The only method that it answers.</param>
/// <param name="Path">Its route, below the prefix.</param>
/// <param name="Access">Who may call it.</param>
/// <param name="Summary">What it does.</param>
/// <param name="Handle">Runs once the caller is let in. It finds its own services, so that none is made before it is needed.</param>
/// <param name="Parameters">Names among the parameters of <c>components.json</c>.</param>
/// <param name="Body">The name of its body's schema there, if it has a body.</param>
/// <param name="Reply">The name of its reply's schema.</param>
internal sealed record ApiRoute(
    string Id, string Method, string Path, ApiAccess Access, string Summary, Func<IServiceProvider, HttpContext, Task> Handle,
    string[] Parameters, string? Body = null, string Reply = "Msg")
{
    /// <summary>EPCP answers in plain text, as Pushpin does, and takes no forms.</summary>
    public bool IsEpcp => Access == ApiAccess.Publisher && !EndsInChannel;

    /// <summary>Whether the rest of its path, slashes and all, is a channel's name.</summary>
    public bool EndsInChannel => Path.EndsWith("{channel}", StringComparison.Ordinal);
}

namespace Belfry;

/// <summary>Gives hooks the HTTP request.</summary>
public static class HookContextExtensions
{
    /// <summary>
    /// A copy, for reading, of the request that the message came or leaves by: for a WebSocket, its upgrade. It has the
    /// headers, cookies, query, addresses, user and items, but no body and no response. Null for in-process code.
    /// Cookies and the user are left out if the request came by JSONP, or from a page whose origin is not allowed.
    /// </summary>
    public static HttpContext? GetHttpContext(this HookContext context)
    {
        ArgumentNullException.ThrowIfNull(context);
        return (context.Caller.Request as Http.RequestRecord)?.Context;
    }
}

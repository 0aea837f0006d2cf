using Microsoft.AspNetCore.Http;

namespace Belfry;

/// <summary>Gives hooks the HTTP request.</summary>
public static class HookContextExtensions
{
    /// <summary>
    /// A copy, for reading, of the request that the message came or leaves by: for a WebSocket, its upgrade. It has the
    /// headers, cookies, query, addresses, user and items, but no body and no response. Null for in-process code.
    /// </summary>
    public static HttpContext? GetHttpContext(this HookContext context)
    {
        ArgumentNullException.ThrowIfNull(context);
        return context.Caller.Request as HttpContext;
    }
}

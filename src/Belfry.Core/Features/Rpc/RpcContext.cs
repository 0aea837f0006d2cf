using System.Security.Claims;
using Belfry.Rpc;

namespace Belfry;

/// <summary>A call and its caller. A method gets it by having a parameter of this type. It is valid until the method ends.</summary>
public sealed class RpcContext
{
    private readonly RpcCall _call;

    internal RpcContext(RpcCall call) => _call = call;

    /// <summary>The name that was called.</summary>
    public string Method => _call.Method.Name;

    /// <summary>The caller's verified user id, if there is one.</summary>
    public string? UserId => _call.Who.Identity?.UserId;

    /// <summary>Whom the application signed in, or the claims of the caller's token. It is not authenticated if there is neither.</summary>
    public ClaimsPrincipal User => _call.User;

    /// <summary>The session's public id, as events, webhooks and the control API give it.</summary>
    public string ConnectionId => _call.Who.Session!.PublicId;

    /// <summary>Whether the caller is a backend with the API key.</summary>
    public bool IsServer => _call.Who.Caller.IsTrusted;

    /// <summary>The services of this call's own scope.</summary>
    public IServiceProvider Services => _call.Services;

    /// <summary>Cancelled at the deadline, when the session ends, and when the server stops.</summary>
    public CancellationToken CancellationToken => _call.CancellationToken;
}

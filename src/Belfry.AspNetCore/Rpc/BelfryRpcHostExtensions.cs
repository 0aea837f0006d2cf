using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using Belfry;
using Belfry.Rpc;
using Microsoft.AspNetCore.Authorization;
using Microsoft.Extensions.Hosting;

namespace Microsoft.AspNetCore.Builder;

/// <summary>Adds methods that clients can call.</summary>
public static class BelfryRpcHostExtensions
{
    /// <summary>
    /// Adds a method. Until the builder says otherwise, it may be called by verified users, and by whoever a server without
    /// rules is open to.
    /// </summary>
    /// <param name="app">The application.</param>
    /// <param name="name">Letters, digits, <c>-</c> and <c>_</c>, with <c>/</c> between parts.</param>
    /// <param name="handler">
    /// It may take services, an <see cref="RpcContext"/>, a <c>ClaimsPrincipal</c>, a <see cref="CancellationToken"/>, and one
    /// more parameter for the call's data. What it returns, directly or in a task, is the result. <c>[Authorize]</c> is honoured.
    /// </param>
    [RequiresUnreferencedCode("The handler's parameters and result are bound by reflection, once.")]
    public static RpcMethodBuilder MapRpc(this IHost app, string name, Delegate handler)
    {
        ArgumentNullException.ThrowIfNull(app);
        ArgumentNullException.ThrowIfNull(name);
        ArgumentNullException.ThrowIfNull(handler);
        if (!RpcMethod.IsName(name))
        {
            throw new ArgumentException($"The name \"{name}\" {RpcMethod.NameRule}.", nameof(name));
        }

        var methods = app.Services.GetService<RpcMethods>()
            ?? throw new InvalidOperationException("Call builder.Services.AddBelfry() before MapRpc().");
        var method = new RpcMethod(name, new TypedHandler(name, handler, app.Services).InvokeAsync);
        var builder = new RpcMethodBuilder(method, app.Services);
        foreach (var attribute in handler.Method.GetCustomAttributes().OfType<IAuthorizeData>())
        {
            builder.Require(attribute);
        }

        methods.Add(method);
        return builder;
    }
}

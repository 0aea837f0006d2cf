using System.Diagnostics.CodeAnalysis;
using Belfry.Rpc;
using Microsoft.AspNetCore.Authorization;

namespace Belfry;

/// <summary>Goes on setting a method up after <c>MapRpc()</c>.</summary>
public sealed class RpcMethodBuilder
{
    private readonly RpcMethod _method;
    private readonly IServiceProvider _services;
    private readonly List<IAuthorizeData> _named = [];
    private readonly List<AuthorizationPolicy> _built = [];
    private AuthorizationPolicy? _combined;

    internal RpcMethodBuilder(RpcMethod method, IServiceProvider services) => (_method, _services) = (method, services);

    /// <summary>Says who may call. For <see cref="AllowedTo.Token"/>, the <c>publish</c> claim must cover <c>/service/rpc/{name}</c>.</summary>
    public RpcMethodBuilder Allow(AllowedTo callers)
    {
        _method.Allow = callers;
        return this;
    }

    /// <summary>Callers must also satisfy these policies, or with no name the default one. The resource is the <see cref="RpcContext"/>.</summary>
    public RpcMethodBuilder RequireAuthorization(params string[] policyNames)
    {
        ArgumentNullException.ThrowIfNull(policyNames);
        Array.ForEach(policyNames, name => Require(new AuthorizeAttribute(name)));
        return policyNames.Length == 0 ? Require(new AuthorizeAttribute()) : this;
    }

    /// <summary>Callers must also satisfy the policy that is built here.</summary>
    public RpcMethodBuilder RequireAuthorization(Action<AuthorizationPolicyBuilder> configurePolicy)
    {
        ArgumentNullException.ThrowIfNull(configurePolicy);
        var policy = new AuthorizationPolicyBuilder();
        configurePolicy(policy);
        _built.Add(policy.Build());
        return UsePolicies();
    }

    /// <summary>Sets a call's deadline, from its arrival, in place of <see cref="RpcOptions.Timeout"/>.</summary>
    public RpcMethodBuilder WithTimeout(TimeSpan timeout)
    {
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(timeout, TimeSpan.Zero);
        _method.Timeout = timeout;
        return this;
    }

    /// <summary>Refuses parameters that do not fit this JSON Schema, naming the property.</summary>
    /// <exception cref="FormatException">The schema is not valid.</exception>
    public RpcMethodBuilder WithSchema([StringSyntax(StringSyntaxAttribute.Json)] string schema)
    {
        ArgumentNullException.ThrowIfNull(schema);
        _method.Schema = MessageSchema.Parse(schema);
        return this;
    }

    /// <summary>Sets what the listing says of the method.</summary>
    public RpcMethodBuilder WithDescription(string description)
    {
        _method.Description = description;
        return this;
    }

    internal RpcMethodBuilder Require(IAuthorizeData requirement)
    {
        _named.Add(requirement);
        return UsePolicies();
    }

    private RpcMethodBuilder UsePolicies()
    {
        var provider = _services.GetService<IAuthorizationPolicyProvider>()
            ?? throw new InvalidOperationException($"Call builder.Services.AddAuthorization(): the method \"{_method.Name}\" has a policy.");
        _combined = null;
        _method.Policy = async call =>
        {
            var policy = _combined ?? await AuthorizationPolicy.CombineAsync(provider, _named, _built);
            _combined = provider.AllowsCachingPolicies ? policy : null;
            var authorization = call.Services.GetRequiredService<IAuthorizationService>();
            return (await authorization.AuthorizeAsync(call.User, call.Context, policy!)).Succeeded;
        };
        return this;
    }
}

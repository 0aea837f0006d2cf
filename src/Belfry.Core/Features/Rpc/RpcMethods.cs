using System.Collections.Concurrent;
using Belfry.Access;
using Microsoft.Extensions.Options;

namespace Belfry.Rpc;

/// <summary>The server's methods, by channel. One of them is the listing of the others.</summary>
internal sealed class RpcMethods
{
    public const string Root = "/service/rpc";

    private readonly ConcurrentDictionary<string, RpcMethod> _byChannel = new(StringComparer.Ordinal);
    private readonly AccessPolicy _access;

    public RpcMethods(IOptions<BelfryOptions> options, AccessPolicy access, BackendClient backend, ILogger<RpcForwarder> logger)
    {
        _access = access;
        Add(new RpcMethod("", ListAsync) { Allow = AllowedTo.Anyone });
        foreach (var forwarded in options.Value.Rpc.Methods)
        {
            Add(new RpcMethod(forwarded.Name, new RpcForwarder(options.Value.Rpc, forwarded, backend, logger).ForwardAsync)
            {
                Description = forwarded.Description,
                Allow = forwarded.Allow,
                Timeout = forwarded.Timeout,
                Schema = forwarded.Schema is null ? null : MessageSchema.Load(forwarded.Schema),
            });
        }
    }

    public static bool IsCall(string? channel) =>
        channel is not null && channel.StartsWith(Root, StringComparison.Ordinal) && (channel.Length == Root.Length || channel[Root.Length] == '/');

    public static Refusal Unknown(string channel) => new(404, Refusal.Plain(channel[Root.Length..].TrimStart('/')), "Unknown method");

    public void Add(RpcMethod method)
    {
        if (!_byChannel.TryAdd(method.Channel, method))
        {
            throw new InvalidOperationException($"There is already a method named \"{method.Name}\".");
        }
    }

    public RpcMethod? Find(string channel) => _byChannel.GetValueOrDefault(channel);

    private async ValueTask<RpcOutcome> ListAsync(RpcCall call)
    {
        List<RpcMethod> callable = [];
        foreach (var method in _byChannel.Values.Where(method => method != call.Method).OrderBy(method => method.Name, StringComparer.Ordinal))
        {
            if (_access.MayCall(call.Who, method.Allow, method.Channel) && (method.Policy is null || await method.Policy(call)))
            {
                callable.Add(method);
            }
        }

        var json = default(PooledBuffer);
        json.Append("["u8);
        foreach (var method in callable)
        {
            json.Append("{"u8);
            json.AppendMember("\"name\":"u8, method.Name);
            json.AppendMember("\"description\":"u8, method.Description);
            json.AppendMember("\"schema\":"u8, (method.Schema?.ToJson()).AsSpan());
            json.CloseWith("},"u8);
        }

        json.CloseWith("]"u8);
        return RpcOutcome.Of(json.ToArrayAndRelease());
    }
}

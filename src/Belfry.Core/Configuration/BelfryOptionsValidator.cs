using Belfry.Access;
using Belfry.Rpc;
using Microsoft.Extensions.Options;

namespace Belfry.Configuration;

/// <summary>Finds values that cannot work. Each complaint starts with the key as the configuration file spells it.</summary>
internal sealed class BelfryOptionsValidator : IValidateOptions<BelfryOptions>
{
    public ValidateOptionsResult Validate(string? name, BelfryOptions options)
    {
        // A placeholder comes first and alone for its key: that "whsec_…" is not base64 is beside the point.
        var placeholders = SecretChecks.Problems(options).OfType<string>().ToList();
        var others = Problems(options).Concat(RuleProblems(options)).Concat(AccessProblems(options)).Concat(RpcProblems(options.Rpc))
            .Concat(SocketIoProblems(options.SocketIo)).OfType<string>();
        List<string> problems = [.. placeholders, .. others.Where(problem => !placeholders.Select(KeyOf).Contains(KeyOf(problem)))];
        return problems.Count == 0 ? ValidateOptionsResult.Success : ValidateOptionsResult.Fail(problems);
    }

    /// <summary>The key that a complaint starts with.</summary>
    public static string KeyOf(string complaint) => complaint.Split(' ', ':')[0];

    private static IEnumerable<string?> Problems(BelfryOptions options)
    {
        const int MostBytes = 256 * 1024 * 1024;
        var limits = options.Limits;

        yield return Between("eventLoops", options.EventLoops, 1, 1024);
        yield return options.EventLoopPause.TotalMilliseconds is 0 or (>= 1 and <= 100) ? null : "eventLoopPause must be 0, or from 1 to 100 ms.";
        yield return Duration("shutdownTimeout", options.ShutdownTimeout);
        yield return Duration("bayeux.timeout", options.Bayeux.Timeout);
        yield return options.Bayeux.AckDelay.TotalSeconds is >= 0 and <= 1 ? null : "bayeux.ackDelay must be from 0 to 1 second.";
        yield return Duration("webSocket.pingInterval", options.WebSocket.PingInterval);
        yield return Duration("webSocket.pingTimeout", options.WebSocket.PingTimeout);
        yield return Duration("limits.firstMessageTimeout", limits.FirstMessageTimeout);
        yield return Between("limits.maxMessageBytes", limits.MaxMessageBytes, 1, MostBytes);
        yield return Between("limits.maxJsonDepth", limits.MaxJsonDepth, 1, 900);
        yield return Between("limits.maxBatchMessages", limits.MaxBatchMessages, 1, int.MaxValue);
        yield return Between("limits.maxChannelBytes", limits.MaxChannelBytes, 2, 65535);
        yield return Between("limits.maxSubscriptions", limits.MaxSubscriptions, 1, int.MaxValue);
        yield return Between("limits.maxCallsInFlight", limits.MaxCallsInFlight, 1, int.MaxValue);
        yield return Between("limits.maxQueueBytes", limits.MaxQueueBytes, 1, 4 * MostBytes);
        yield return Between("limits.maxConnections", limits.MaxConnections, 1, int.MaxValue);
        yield return Between("limits.maxConnectionsPerUser", limits.MaxConnectionsPerUser, 1, int.MaxValue);
        yield return Between("limits.maxConnectionsPerAddress", limits.MaxConnectionsPerAddress, 1, int.MaxValue);
        yield return Between("limits.maxPublishRate", limits.MaxPublishRate, 1, int.MaxValue);
        yield return Duration("poll.timeout", options.Poll.Timeout);

        foreach (var mount in options.Bayeux.Mounts)
        {
            if (!IsPlainPath(mount))
            {
                yield return $"bayeux.mounts: \"{mount}\" is not a plain path such as \"/faye\".";
            }
        }
    }

    private static IEnumerable<string?> RuleProblems(BelfryOptions options)
    {
        foreach (var (index, rule) in options.Channels.Index())
        {
            var key = $"channels[{index}]";
            yield return RulePattern.IsValid(rule.Match)
                ? null
                : $"{key}.match: \"{rule.Match}\" is not a pattern such as \"/news/**\", \"/rooms/*\" or \"/users/{{user}}\"."
                    + (rule.Match.Contains('{') ? $" {RuleWarnings.WildcardCure} Each must be a whole segment." : "");
            yield return rule.History is { Count: null, Age: null } ? $"{key}.history needs a count, an age or both." : null;
            yield return Between($"{key}.history.count", rule.History?.Count, 1, int.MaxValue);
            yield return rule.History?.Age <= TimeSpan.Zero ? $"{key}.history.age must be more than zero." : null;
            yield return Tried($"{key}.schema", () => MessageSchema.Of(rule));
        }
    }

    private static IEnumerable<string?> AccessProblems(BelfryOptions options)
    {
        var (tokens, webhooks) = (options.Tokens, options.Webhooks);
        yield return options.ApiKey is "" ? "apiKey must not be empty." : Tried("apiKey", () => Secrets.BytesOf(options.ApiKey ?? ""));
        yield return tokens.Secret is "" ? "tokens.secret must not be empty."
            : Tried("tokens.secret", () => Secrets.BytesOf(tokens.Secret ?? ""));
        yield return Secrets.AreSameKey(options.ApiKey, tokens.Secret)
            ? "apiKey must differ from tokens.secret, or any user's token would pass for the API key."
            : null;
        yield return tokens.PublicKey is null ? null : Tried("tokens.publicKey", () => PublicKeys.Load(tokens.PublicKey));
        yield return Url("tokens.jwksUrl", tokens.JwksUrl);
        yield return SharedIssuers.LeftOpenBy(tokens) is { } provider
            ? $"tokens.audience is needed: the keys at tokens.jwksUrl sign the tokens of every {provider} customer. Set it to the aud of your own tokens."
            : null;
        yield return Duration("accounts.tokenLifetime", options.Accounts.TokenLifetime, mostDays: 3650);

        yield return options.PrivatePub is { } privatePub ? Needed("privatePub.secretToken", privatePub.SecretToken) : null;
        yield return options.RenderSync is { } renderSync ? Needed("renderSync.authToken", renderSync.AuthToken) : null;
        yield return options.ChannelTokens is { } channelTokens ? Needed("channelTokens.secret", channelTokens.Secret) : null;
        if (options.Callback is { } callback)
        {
            yield return Needed("callback.url", callback.Url?.OriginalString) ?? Url("callback.url", callback.Url);
            yield return SigningSecret("callback.secret", callback.Secret);
            yield return Duration("callback.timeout", callback.Timeout);
        }

        yield return Url("webhooks.url", webhooks.Url);
        yield return webhooks.Url is null ? null : SigningSecret("webhooks.secret", webhooks.Secret);
        yield return webhooks.LeaveGrace == TimeSpan.Zero ? null : Duration("webhooks.leaveGrace", webhooks.LeaveGrace);
        yield return Between("webhooks.maxPendingBytes", webhooks.MaxPendingBytes, 1, int.MaxValue);

        yield return Between("tcp.maxClients", options.Tcp.MaxClients, 1, int.MaxValue);
        if (options.Tcp.ClientCertificates is { Authority: var authority })
        {
            const string Key = "tcp.clientCertificates.authority";
            yield return Needed(Key, authority) ?? Tried(Key, () => new ClientAuthority(authority));
        }

        yield return Tried("trustedProxies", () => new AddressRanges(options.TrustedProxies));
        yield return Tried("epcp.trustedAddresses", () => new AddressRanges(options.Epcp.TrustedAddresses));
        yield return Tried("allowedOrigins", () => new Origins(options.AllowedOrigins));
    }

    private static IEnumerable<string?> RpcProblems(RpcOptions rpc)
    {
        yield return Duration("rpc.timeout", rpc.Timeout);
        yield return Url("rpc.url", rpc.Url);
        yield return rpc.Methods.Count == 0 ? null : SigningSecret("rpc.secret", rpc.Secret);
        foreach (var (index, method) in rpc.Methods.Index())
        {
            var key = $"rpc.methods[{index}]";
            yield return !RpcMethod.IsName(method.Name) ? $"{key}.name {RpcMethod.NameRule}."
                : rpc.Methods.Take(index).Any(earlier => earlier.Name == method.Name) ? $"{key}.name: \"{method.Name}\" is listed twice."
                : null;
            yield return (method.Url ?? rpc.Url) is null ? $"{key} needs a url, since rpc.url is not set." : Url($"{key}.url", method.Url);
            yield return method.Timeout is { } timeout ? Duration($"{key}.timeout", timeout) : null;
            yield return method.Schema is null ? null : Tried($"{key}.schema", () => MessageSchema.Load(method.Schema));
        }
    }

    private static IEnumerable<string?> SocketIoProblems(SocketIoOptions socketIo)
    {
        yield return socketIo.Path is { } path && (!IsPlainPath(path) || path == "/")
            ? $"socketIo.path: \"{path}\" is not a plain path such as \"/socket.io\"."
            : null;
        yield return socketIo.ClientScript is { } script && !File.Exists(script) ? $"socketIo.clientScript: there is no file {script}." : null;
        yield return socketIo.Recovery is { } recovery && recovery != TimeSpan.Zero ? Duration("socketIo.recovery", recovery) : null;
        if (socketIo.Backend is not { } backend)
        {
            yield break;
        }

        yield return Needed("socketIo.backend.url", backend.Url?.OriginalString) ?? Url("socketIo.backend.url", backend.Url);
        yield return SigningSecret("socketIo.backend.secret", backend.Secret);
        foreach (var name in backend.Namespaces.Where(name => !SocketIoBackendOptions.IsNamespace(name)))
        {
            yield return $"socketIo.backend.namespaces: \"{name}\" {SocketIoBackendOptions.NamespaceRule}.";
        }
    }

    private static bool IsPlainPath(string path) => path.StartsWith('/') && !path.Contains("//", StringComparison.Ordinal) && !path.Any("{}?#* ".Contains);

    private static string? Needed(string key, string? value) => string.IsNullOrEmpty(value) ? $"{key} is needed." : null;

    private static string? SigningSecret(string key, string? secret) => Needed(key, secret) ?? Tried(key, () => new RequestSigner(secret!));

    private static string? Url(string key, Uri? url) =>
        url is null or { IsAbsoluteUri: true, Scheme: "http" or "https" } ? null : $"{key} must be an http or https URL.";

    // What reads a value is what judges it, so that the two cannot disagree.
    private static string? Tried(string key, Func<object?> read)
    {
        try
        {
            read();
            return null;
        }
        catch (Exception error) when (error is FormatException or IOException or UnauthorizedAccessException)
        {
            return $"{key}: {error.Message}";
        }
    }

    private static string? Between(string key, int? value, int least, int most) =>
        value is null || (value >= least && value <= most) ? null : $"{key} must be between {least} and {most}, not {value}.";

    // Clients put these into JavaScript timers, which overflow at 24.8 days.
    private static string? Duration(string key, TimeSpan value, int mostDays = 10) =>
        value > TimeSpan.Zero && value <= TimeSpan.FromDays(mostDays) ? null : $"{key} must be more than zero and at most {mostDays} days.";
}

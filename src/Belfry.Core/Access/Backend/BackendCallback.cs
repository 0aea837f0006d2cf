using Microsoft.Extensions.Options;

namespace Belfry.Access;

/// <summary>What the backend said: a refusal, or a JSON object with whatever it wants changed.</summary>
internal readonly record struct Verdict(Refusal? Refusal, byte[] Changes)
{
    public ReadOnlySpan<byte> Change(string name) => JsonText.Member(Changes, name);
}

/// <summary>Asks the backend about a request that the rules have let through. Anything but a clear yes is a no.</summary>
internal sealed partial class BackendCallback(IOptions<BelfryOptions> options, BackendClient backend, ILogger<BackendCallback> logger)
{
    private static readonly Refusal s_unavailable = new(503, "", "The backend did not answer whether this is allowed");
    private static readonly string[] s_passedHeaders = ["authorization", "cookie", "origin", "user-agent"];

    private readonly CallbackOptions? _options = options.Value.Callback;
    private readonly RequestSigner? _signer = options.Value.Callback is { } callback ? new(callback.Secret) : null;

    public bool Covers(CallbackEvent action) => _options?.Events.Contains(action) == true;

    public async Task<Verdict> AskAsync(CallbackEvent action, Requester who, string? channel = null, byte[]? data = null)
    {
        try
        {
            var question = Question(action, who, channel, data);
            var (status, body) = await backend.PostAsync(
                "callback", _options!.Url!, _signer!, $"call_{Guid.NewGuid():N}", question, _options.Timeout);
            return Read(status, body)
                ?? throw new HttpRequestException($"The answer was {status}, with a body or status that is not a verdict.");
        }
        catch (HttpRequestException error)
        {
            LogUnavailable(error.Message);
            return new(s_unavailable, []);
        }
    }

    private static Verdict? Read(int status, byte[] body)
    {
        var isObject = JsonText.DepthOf(body) > 0 && body.AsSpan().TrimStart(" \t\r\n"u8) is [(byte)'{', ..];
        var answer = isObject ? body : [];
        var allow = JsonText.Member(answer, "allow");
        var error = JsonText.StringOf(JsonText.Member(answer, "error"));
        return status switch
        {
            401 or 403 => Refused(),
            < 200 or > 299 => null,
            _ when !isObject && !body.AsSpan().Trim(" \t\r\n"u8).IsEmpty => null,
            _ when (allow.IsEmpty ? Has(answer, "error") : !allow.SequenceEqual("true"u8)) => Refused(),
            _ => HasUsableChanges(answer) ? new Verdict(null, answer) : null,
        };

        Verdict Refused() => new(new Refusal(403, "", Refusal.Plain(error ?? "") is { Length: > 0 } text ? text : "The backend refused it"), []);
    }

    private static bool Has(byte[] answer, string name) =>
        JsonText.Member(answer, name) is { IsEmpty: false } value && !value.SequenceEqual("null"u8);

    // A change that was meant to narrow must not be skipped for having the wrong shape.
    private static bool HasUsableChanges(byte[] answer) =>
        (!Has(answer, "channel") || JsonText.Member(answer, "channel")[0] == '"')
        && (!Has(answer, "filter") || JsonText.Member(answer, "filter")[0] == '{')
        && (!Has(answer, "user") || new Identity().WithUser(JsonText.Member(answer, "user")).UserId is not null);

    private static byte[] Question(CallbackEvent action, in Requester who, string? channel, byte[]? data)
    {
        var json = default(PooledBuffer);
        json.Append("{"u8);
        json.AppendMember("\"type\":"u8, action.ToString().ToLowerInvariant());
        json.AppendMember("\"connection\":"u8, who.Session?.PublicId);
        json.AppendMember("\"user\":"u8, who.Identity?.UserId);
        json.AppendMember("\"address\":"u8, who.Caller.Address?.ToString());
        json.AppendMember("\"token\":"u8, who.ExtString("token") ?? who.Caller.Credentials?.Token);
        json.AppendMember("\"channel\":"u8, channel);
        json.AppendMember("\"data\":"u8, data.AsSpan());
        json.AppendMember("\"ext\":"u8, who.Ext.Span);
        json.Append("\"headers\":{"u8);
        foreach (var name in s_passedHeaders)
        {
            json.AppendMember(System.Text.Encoding.ASCII.GetBytes($"\"{name}\":"), who.Caller.Request?.Header(name));
        }

        json.CloseWith("}}"u8);
        return json.ToArrayAndRelease();
    }

    [LoggerMessage(LogLevel.Warning, "A request was refused because the callback failed. {Reason}")]
    private partial void LogUnavailable(string reason);
}

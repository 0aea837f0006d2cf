using Belfry.Subscribing;

namespace Belfry.SocketIo;

/// <summary>The JSON of what Belfry itself answers: the arguments of its acks, and its replies to a connect.</summary>
internal static class Answers
{
    public static ReadOnlySpan<byte> Ok => """[{"ok":true}]"""u8;

    /// <param name="refusal">Why it failed, or null.</param>
    /// <param name="data">A call's result or an error's details, as JSON; or nothing.</param>
    public static byte[] Of(Refusal? refusal, ReadOnlySpan<byte> data = default)
    {
        var json = default(PooledBuffer);
        json.Append(refusal is null ? """[{"ok":true,"""u8 : """[{"ok":false,"""u8);
        json.AppendMember("\"error\":"u8, refusal?.ToString());
        json.AppendMember("\"data\":"u8, data);
        json.CloseWith("}]"u8);
        return json.ToArrayAndRelease();
    }

    public static byte[] Of(Subscribed subscribed)
    {
        var json = default(PooledBuffer);
        json.Append("""[{"ok":true,"""u8);
        subscribed.AppendMembersTo(ref json);
        json.CloseWith("}]"u8);
        return json.ToArrayAndRelease();
    }

    /// <param name="publicId">The client's id.</param>
    /// <param name="secretId">What it can recover its session with, if it can.</param>
    public static byte[] Connected(string publicId, string? secretId)
    {
        var json = default(PooledBuffer);
        json.AppendMember("{\"sid\":"u8, publicId);
        json.AppendMember("\"pid\":"u8, secretId);
        json.CloseWith("}"u8);
        return json.ToArrayAndRelease();
    }

    public static byte[] ConnectError(EngineVersion version, string message, ReadOnlySpan<byte> data)
    {
        if (version == EngineVersion.Three)
        {
            return JsonText.Quote(message);
        }

        var json = default(PooledBuffer);
        json.AppendMember("{\"message\":"u8, message);
        json.AppendMember("\"data\":"u8, data);
        json.CloseWith("}"u8);
        return QuotedValues.Apply(json.ToArrayAndRelease()).ToArray();
    }

    /// <summary>The data of a connect error that has none of its own.</summary>
    public static byte[] CodeOf(Refusal refusal) => System.Text.Encoding.ASCII.GetBytes($$"""{"code":{{refusal.Code}}}""");

    public static Refusal UnknownEvent(string name) => new(404, Refusal.Plain(name), "Unknown event");
}

using Belfry.Contract;
using Belfry.Sessions;

namespace Belfry.SocketIo;

/// <summary>
/// Shows the outgoing hooks what is no delivery, and so does not pass them by itself: acks, and events that ask for one. Each
/// method gives the packet's JSON as the hooks leave it, or null if they drop it. Call them only if there are such hooks.
/// </summary>
internal static class AckHooks
{
    /// <summary>For one of the <see cref="Answers"/>, which is shown as a Bayeux client's reply to the same request is.</summary>
    /// <param name="broker">Runs the hooks.</param>
    /// <param name="session">Whom it is for.</param>
    /// <param name="channel">The request's channel, or nothing if it had none.</param>
    /// <param name="subscription">The pattern that the request was about, if any.</param>
    /// <param name="answer">The ack's arguments.</param>
    public static async Task<byte[]?> ScreenAnswerAsync(this BrokerApi broker, Session session, string channel, string? subscription, byte[] answer)
    {
        var context = await broker.ScreenReplyAsync(ReplyOf(channel, subscription, answer), channel, session.Caller, session);
        return context switch
        {
            { IsDropped: true } => null,
            { Refusal: { } refusal } => Answers.Of(refusal),
            { Rewritten: { } reply } => AnswerOf(reply),
            _ => answer,
        };
    }

    /// <summary>For an application's ack. It is a reply whose data is that of an emit, so that one hook can look into both.</summary>
    public static async Task<byte[]?> ScreenAckAsync(this BrokerApi broker, Session session, string channel, string name, byte[] arguments)
    {
        var context = await broker.ScreenReplyAsync(MessageOf(channel, name, arguments, isReply: true), channel, session.Caller, session);
        return context switch
        {
            { IsDropped: true } => null,
            { Refusal: { } refusal } => Answers.Of(refusal),
            { Rewritten: { } reply } => EventData.ArgumentsIn(JsonText.Member(reply, "data")),
            _ => arguments,
        };
    }

    /// <summary>For an event that asks for an ack, which is shown and treated as any other emit.</summary>
    public static async Task<byte[]?> ScreenQuestionAsync(this BrokerApi broker, Session session, string channel, string name, byte[] arguments)
    {
        var context = await broker.ScreenReplyAsync(MessageOf(channel, name, arguments, isReply: false), channel, session.Caller, session);
        if (context.HasFailed)
        {
            session.Close(SessionEnd.HookFailed);
        }

        return context switch
        {
            { IsDropped: true } or { Refusal: not null } => null,
            { Rewritten: { } message } => EventData.ArrayOf(name, EventData.ArgumentsIn(JsonText.Member(message, "data"))),
            _ => EventData.ArrayOf(name, arguments),
        };
    }

    private static byte[] MessageOf(string channel, string name, byte[] arguments, bool isReply)
    {
        var json = default(PooledBuffer);
        json.AppendMember("{\"channel\":"u8, channel);
        json.AppendMember("\"successful\":"u8, isReply ? "true"u8 : []);
        json.AppendMember("\"data\":"u8, EventData.Of(name, arguments));
        json.CloseWith("}"u8);
        return json.ToArrayAndRelease();
    }

    private static byte[] ReplyOf(string channel, string? subscription, byte[] answer)
    {
        var fields = JsonText.Item(answer, 0);
        var json = default(PooledBuffer);
        json.AppendMember("{\"channel\":"u8, channel);
        json.AppendMember("\"subscription\":"u8, subscription);
        json.AppendMember("\"successful\":"u8, JsonText.Member(fields, "ok"));
        AppendOutcome(ref json, fields);
        json.Append("\"ext\":{"u8);
        AppendRest(ref json, fields);
        json.CloseWith("}}"u8);
        return json.ToArrayAndRelease();
    }

    private static byte[] AnswerOf(byte[] reply)
    {
        var json = default(PooledBuffer);
        json.AppendMember("[{\"ok\":"u8, JsonText.Member(reply, "successful").SequenceEqual("true"u8) ? "true"u8 : "false"u8);
        AppendOutcome(ref json, reply);
        AppendRest(ref json, JsonText.Member(reply, "ext"));
        json.CloseWith("}]"u8);
        return json.ToArrayAndRelease();
    }

    private static void AppendOutcome(ref PooledBuffer json, ReadOnlySpan<byte> fields)
    {
        json.AppendMember("\"error\":"u8, JsonText.Member(fields, "error"));
        json.AppendMember("\"data\":"u8, JsonText.Member(fields, "data"));
    }

    // What an answer has beside its outcome, a reply has in its ext.
    private static void AppendRest(ref PooledBuffer json, ReadOnlySpan<byte> fields)
    {
        foreach (var field in new JsonMembers(fields))
        {
            json.AppendMember([], field.Name is "ok" or "error" or "data" ? [] : field.Whole);
        }
    }
}

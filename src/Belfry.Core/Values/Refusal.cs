namespace Belfry;

/// <summary>
/// Why a request was not carried out. Faye clients read the code only if the text keeps to letters, digits, spaces and
/// <c>- _ ! ~ ( ) $ @ / * .</c>, so these sentences use no comma, colon or quote.
/// </summary>
/// <param name="Code">The Bayeux error code, which is also the HTTP status where one means the same.</param>
/// <param name="Subject">The channel, field or id that it is about.</param>
/// <param name="Text">The cause.</param>
internal sealed record Refusal(int Code, string Subject, string Text)
{
    public static Refusal Stopping { get; } = new(503, "", "The server is stopping");

    public static Refusal HookFailed { get; } = new(500, "", "A server hook failed");

    public static Refusal TokenExpired { get; } = BadToken("has expired");

    public static Refusal TokenTooEarly { get; } = BadToken("is not valid yet");

    public static Refusal TokenRevoked { get; } = BadToken("was revoked");

    /// <summary>Bayeux's 402 (a missing field) and 405 (a bad channel name) mean other things in HTTP.</summary>
    public int HttpStatus { get; init; } = Code is 402 or 405 ? 400 : Code;

    /// <summary>A <see cref="RefusalCause"/>.</summary>
    public string Cause { get; private init; } = RefusalCause.Of(Code);

    /// <summary>Whether <see cref="Text"/> is a hook's or a gem's own string, to be passed on exactly.</summary>
    public bool IsVerbatim { get; private init; }

    /// <summary>Whose request it was, for the operator alone. See <see cref="Of"/>.</summary>
    public string? User { get; private init; }

    /// <summary>What the request was for, for the operator alone. See <see cref="Of"/>.</summary>
    public string? Channel { get; private init; }

    /// <summary>Whether the same request could succeed a minute later, so that no door may answer it as final.</summary>
    public bool MayPass => Code >= 500 || Cause is RefusalCause.Timeout or RefusalCause.TooFast or RefusalCause.TooMany;

    /// <summary>The form for people: an HTTP body, a close reason or an exception.</summary>
    public string Sentence => Subject.Length == 0 ? Text : $"{Text}: {Subject}";

    /// <summary>It counts as 403, unless it begins with one of the two codes that ask a client to try again.</summary>
    public static Refusal Verbatim(string error) =>
        new(error.Split(':', 2) switch { ["429", _] => 429, ["503", _] => 503, _ => 403 }, "", error) { IsVerbatim = true };

    /// <summary>Text from elsewhere, kept short and to the characters that Faye clients accept.</summary>
    public static string Plain(string text) => string.Join(' ', string.Concat(
        text.Take(300).Select(letter => char.IsLetterOrDigit(letter) || "-_!~()$@/*.".Contains(letter) ? letter : ' '))
        .Split(' ', StringSplitOptions.RemoveEmptyEntries));

    public static Refusal BadToken(string fault) => new(401, "", $"The token {fault}");

    public static Refusal BadField(string field, string should) => new(400, "", $"{field} must be {should}");

    public static Refusal TooFast(LimitOptions limits) =>
        new(429, "", $"Publishing faster than limits.maxPublishRate ({limits.MaxPublishRate} a second)") { Cause = RefusalCause.TooFast };

    public static Refusal Missing(string field) => new(402, field, "Missing required parameter");

    public static Refusal NoHistory(string pattern) => new(400, pattern, "History needs a channel whose rule has it, within one namespace");

    public static Refusal NoPresence(string channel) => new(400, channel, "Presence needs one channel whose rule has it");

    public static Refusal InvalidChannel(string channel) => new(405, channel, "Invalid channel");

    public static Refusal ForbiddenChannel(string channel, string? why = null) =>
        new(403, channel, why is null ? "Forbidden channel" : $"Forbidden channel. {why}");

    public static Refusal UnknownClient(string clientId, SessionEnd? end) =>
        new(401, clientId, end is { IsFailure: true } ? $"Unknown client. {end.Text}" : "Unknown client") { Cause = RefusalCause.UnknownSession };

    public static Refusal MessageTooBig(LimitOptions limits) =>
        new(413, "", $"The message is larger than limits.maxMessageBytes ({limits.MaxMessageBytes})");

    public static Refusal TooDeep(LimitOptions limits) =>
        new(413, "", $"The JSON nests deeper than limits.maxJsonDepth ({limits.MaxJsonDepth})");

    public static Refusal BatchTooBig(LimitOptions limits) =>
        new(413, "", $"The batch has more messages than limits.maxBatchMessages ({limits.MaxBatchMessages})");

    public static Refusal ChannelTooLong(LimitOptions limits) =>
        new(405, "", $"The channel name is longer than limits.maxChannelBytes ({limits.MaxChannelBytes})");

    public static Refusal TooManySubscriptions(LimitOptions limits) =>
        new(403, "", $"The session would have more than limits.maxSubscriptions ({limits.MaxSubscriptions})") { Cause = RefusalCause.TooMany };

    public static Refusal Silent(LimitOptions limits) =>
        new(408, "", FormattableString.Invariant(
            $"Nothing was sent within limits.firstMessageTimeout ({limits.FirstMessageTimeout.TotalSeconds} s)"));

    /// <summary>The same refusal, with what it does not yet know of the request that it answers.</summary>
    public Refusal Of(string? user, string? channel = null) =>
        (User ?? user) == User && (Channel ?? channel) == Channel ? this : this with { User = User ?? user, Channel = Channel ?? channel };

    /// <summary>Two are alike if a client cannot tell them apart, whoever they are for.</summary>
    public bool Equals(Refusal? other) => other is not null && (Code, HttpStatus, Subject, Text) == (other.Code, other.HttpStatus, other.Subject, other.Text);

    public override int GetHashCode() => HashCode.Combine(Code, Subject, Text);

    /// <summary>The form that Bayeux's <c>error</c> field takes.</summary>
    public override string ToString() => IsVerbatim ? Text : $"{Code}:{Subject}:{Text}";
}

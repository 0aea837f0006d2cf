using System.Globalization;

namespace Belfry.Client;

/// <summary>The server turned down a subscribe, publish or call.</summary>
public sealed class RefusedException : BelfryClientException
{
    internal RefusedException(int? code, string subject, string reason, ReadOnlyMemory<byte> json = default)
        : base(reason + (subject.Length > 0 ? $": {subject}" : "") + (code is null ? "" : $" ({code})"))
    {
        (Code, Subject, Reason, Json) = (code, subject, reason, json);
    }

    /// <summary>The error code, such as 403 or 404. Null if the server gave only text.</summary>
    public int? Code { get; }

    /// <summary>The channel, method or field that the error is about. It may be empty.</summary>
    public string Subject { get; }

    /// <summary>The server's own words.</summary>
    public string Reason { get; }

    /// <summary>The UTF-8 JSON that a method sent with its error. Empty if there is none.</summary>
    public ReadOnlyMemory<byte> Json { get; }

    internal bool IsWorthRetrying => Code is 429 or 503;

    /// <summary>
    /// Whether the request failed rather than was forbidden. What nobody waits for, such as a handshake or a resubscribe, is
    /// then tried again.
    /// </summary>
    internal bool MayPass => Code is 408 or 429 or >= 500;

    /// <summary>
    /// Whether the session has gone, so that the request was not looked at. The words alone do not say so: a method that has
    /// run may use the same ones.
    /// </summary>
    internal bool IsForLostSession(string? clientId) =>
        Code == 401 && Subject == clientId && Reason.StartsWith("Unknown client", StringComparison.Ordinal);

    /// <summary>Reads Bayeux's <c>code:subject:text</c>. Extensions on Faye often send plain text instead.</summary>
    /// <param name="error">The reply's error.</param>
    /// <param name="json">The reply's data.</param>
    /// <param name="name">The channel that was asked for, which may hold a colon itself.</param>
    internal static RefusedException Parse(string? error, ReadOnlyMemory<byte> json, string? name) =>
        Split(error, name) is [{ Length: 3 } digits, var subject, var reason]
        && int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out var code)
            ? new(code, subject, reason, json)
            : new(null, "", error ?? "The server refused and gave no reason", json);

    private static string[]? Split(string? error, string? name) =>
        name is not null && error?.Split(':', 2) is [var code, var rest] && rest.StartsWith(name + ":", StringComparison.Ordinal)
            ? [code, name, rest[(name.Length + 1)..]]
            : error?.Split(':', 3);
}

using System.Diagnostics.CodeAnalysis;

namespace Belfry;

/// <summary>Who may use some channels, and what is kept of them.</summary>
public sealed class ChannelRule
{
    /// <summary>
    /// The channels it covers. <c>*</c> is any one segment, a last <c>**</c> is one or more, and <c>{user}</c> is the
    /// caller's own id.
    /// </summary>
    public string Match { get; set; } = "";

    /// <summary>Who may subscribe. Only the server by default.</summary>
    public AllowedTo Subscribe { get; set; }

    /// <summary>Whether <see cref="Subscribe"/> holds only for a channel's full name, so that no rule lets a wildcard hear it.</summary>
    public bool ByNameOnly { get; set; }

    /// <summary>Who may publish. Only the server by default.</summary>
    public AllowedTo Publish { get; set; }

    /// <summary>What each channel keeps, so that clients can resume. Nothing by default.</summary>
    public HistoryOptions? History { get; set; }

    /// <summary>Whether those who subscribe to a channel by name are its members.</summary>
    public bool Presence { get; set; }

    /// <summary>The file of a JSON Schema that every message's data must fit.</summary>
    [StringSyntax("path")]
    public string? Schema { get; set; }

    /// <summary>The same, given as text instead of a file.</summary>
    [StringSyntax(StringSyntaxAttribute.Json)]
    public string? SchemaJson { get; set; }

    /// <summary>What happens to a subscriber whose queue is full. It is ended by default.</summary>
    public WhenSlow WhenSlow { get; set; }

    /// <summary>Whether a feature of Belfry's added it to close its own channels. It then has no bearing on any others.</summary>
    internal bool IsBuiltIn { get; init; }
}

/// <summary>Whom a <see cref="ChannelRule"/> lets in.</summary>
public enum AllowedTo
{
    /// <summary>In-process code and backends with the API key. They are always let in.</summary>
    Server,

    /// <summary>Every client.</summary>
    Anyone,

    /// <summary>Every client with a verified user.</summary>
    Users,

    /// <summary>Clients whose token lists the channel in its <c>subscribe</c> or <c>publish</c> claim.</summary>
    Token,
}

/// <summary>What happens to a subscriber whose queue is full.</summary>
public enum WhenSlow
{
    /// <summary>Its session is ended, so that it knows.</summary>
    End,

    /// <summary>Once it lags, all but the newest waiting message of each such channel are discarded.</summary>
    KeepLatest,
}

/// <summary>How much one channel keeps. A message goes when either bound is passed.</summary>
public sealed class HistoryOptions
{
    /// <summary>How many messages.</summary>
    public int? Count { get; set; }

    /// <summary>For how long.</summary>
    public TimeSpan? Age { get; set; }
}

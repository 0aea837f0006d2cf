namespace Belfry;

/// <summary>Settings of EPCP, the protocol of Pushpin's publishers.</summary>
public sealed class EpcpOptions
{
    /// <summary>The addresses and CIDR ranges that may publish without the API key. None by default.</summary>
    public IReadOnlyList<string> TrustedAddresses { get; set; } = [];
}

/// <summary>Settings of <c>/poll</c>.</summary>
public sealed class PollOptions
{
    /// <summary>How long a poll is held before its 204, unless it asks for less. 55 seconds by default.</summary>
    public TimeSpan Timeout { get; set; } = TimeSpan.FromSeconds(55);
}

using System.Diagnostics.CodeAnalysis;

namespace Belfry;

/// <summary>Remote calls, and the methods that an HTTP backend answers.</summary>
public sealed class RpcOptions
{
    /// <summary>How long a call may take, unless its method says otherwise. 30 seconds by default.</summary>
    public TimeSpan Timeout { get; set; } = TimeSpan.FromSeconds(30);

    /// <summary>Where calls of <see cref="Methods"/> are posted.</summary>
    public Uri? Url { get; set; }

    /// <summary>What they are signed with, as Standard Webhooks are.</summary>
    public string? Secret { get; set; }

    /// <summary>The methods that are forwarded to the backend.</summary>
    public IList<ForwardedMethod> Methods { get; set; } = [];
}

/// <summary>A method that an HTTP backend answers.</summary>
public sealed class ForwardedMethod
{
    /// <summary>What clients call: letters, digits, <c>-</c> and <c>_</c>, with <c>/</c> between parts.</summary>
    public string Name { get; set; } = "";

    /// <summary>What the listing says of it.</summary>
    public string? Description { get; set; }

    /// <summary>Who may call it. By default verified users, and whoever a server without rules is open to.</summary>
    public AllowedTo? Allow { get; set; }

    /// <summary>In place of <see cref="RpcOptions.Url"/>.</summary>
    public Uri? Url { get; set; }

    /// <summary>In place of <see cref="RpcOptions.Timeout"/>.</summary>
    public TimeSpan? Timeout { get; set; }

    /// <summary>The file of a JSON Schema that the parameters must fit.</summary>
    [StringSyntax("path")]
    public string? Schema { get; set; }
}

using System.Text.RegularExpressions;
using Belfry.Access;

namespace Belfry.Rpc;

/// <summary>What became of a call. A result always has data, since CometD takes a reply without any for a publish's.</summary>
internal readonly record struct RpcOutcome(Refusal? Refusal, byte[]? Data = null)
{
    public static RpcOutcome Nothing { get; } = Of("null"u8.ToArray());

    public static RpcOutcome Of(byte[] result) => new(null, result);
}

/// <summary>Something that clients can call. It is set up before the first call, and only read after that.</summary>
internal sealed partial class RpcMethod(string name, Func<RpcCall, ValueTask<RpcOutcome>> invoke)
{
    public const string NameRule = "must be letters, digits, - and _, with / between parts";

    public string Name => name;

    /// <summary>Its name in metrics and traces, where that of the listing cannot be empty.</summary>
    public string Label => name.Length == 0 ? "(listing)" : name;

    public string Channel { get; } = name.Length == 0 ? RpcMethods.Root : $"{RpcMethods.Root}/{name}";

    public string? Description { get; set; }

    /// <summary>Null for the default: see <see cref="AccessPolicy.MayCall"/>.</summary>
    public AllowedTo? Allow { get; set; }

    /// <summary>The host's own judgement of a caller, beside <see cref="Allow"/>.</summary>
    public Func<RpcCall, Task<bool>>? Policy { get; set; }

    public TimeSpan? Timeout { get; set; }

    public MessageSchema? Schema { get; set; }

    // No dot: Faye clients throw on a reply whose channel has one.
    public static bool IsName(string name) => NamePattern().IsMatch(name);

    public ValueTask<RpcOutcome> InvokeAsync(RpcCall call) => invoke(call);

    public Refusal Refuse(int code, string text) => new(code, name, text);

    public Refusal Deny(Identity? identity) =>
        identity is null ? Refuse(401, "The method needs a signed-in caller") : Refuse(403, "The caller may not call the method");

    [GeneratedRegex(@"\A[A-Za-z0-9_-]+(/[A-Za-z0-9_-]+)*\z")]
    private static partial Regex NamePattern();
}

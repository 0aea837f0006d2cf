using System.Net;
using System.Text.Json;

namespace Belfry.Contract;

/// <summary>Reads back what <see cref="IRequestRecord.ToJson"/> wrote on another node, if anything here would look at it.</summary>
internal interface IRequestRecords
{
    IRequestRecord? FromJson(JsonElement json);
}

/// <summary>A caller as it travels to another node, which then judges it as if the request had come there.</summary>
internal sealed record CallerCopy(bool IsTrusted, bool IsLocal, string? Address, Credentials? Credentials, JsonElement? Request)
{
    public static CallerCopy Of(Caller caller) =>
        new(caller.IsTrusted, caller.IsLocal, caller.Address?.ToString(), caller.Credentials, caller.Request?.ToJson());

    public Caller Restore(IRequestRecords records) => new()
    {
        IsTrusted = IsTrusted,
        IsLocal = IsLocal,
        Address = Address is null ? null : IPAddress.Parse(Address),
        Credentials = Credentials,
        Request = Request is { } json ? records.FromJson(json) : null,
    };
}

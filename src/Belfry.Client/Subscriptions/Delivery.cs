using System.Text.Json;
using Belfry.Client.Protocol;

namespace Belfry.Client.Subscriptions;

/// <summary>A delivery copied out of the link's buffer, and shared by all the listeners that take it.</summary>
internal sealed record Delivery(string Channel, byte[] Data, string? User = null, Position? Position = null, string? Presence = null)
{
    private JsonElement? _parsed;

    /// <summary>What it counts for in a buffer.</summary>
    public int Size => Data.Length + 256;

    public JsonElement Parsed => _parsed ??= JsonBytes.Parse(Data);
}

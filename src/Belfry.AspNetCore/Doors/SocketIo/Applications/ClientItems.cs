using System.Collections.Concurrent;
using System.Text.Json;

namespace Belfry.SocketIo;

/// <summary>One of a client's items on its way to another node. Its JSON is text, so that its depth adds nothing to that of what holds it.</summary>
internal sealed record ItemCopy(string Key, string? Type, string Json);

/// <summary>What an application keeps for one client. As in <c>HttpContext.Items</c>, a key that is absent reads as null.</summary>
internal sealed class ClientItems() : ConcurrentDictionary<string, object?>(concurrencyLevel: 1, capacity: 3, StringComparer.Ordinal), IDictionary<string, object?>
{
    private static readonly Type[] s_plainTypes = [typeof(string[]), typeof(List<string>), typeof(JsonElement), typeof(byte[])];

    object? IDictionary<string, object?>.this[string key]
    {
        get => TryGetValue(key, out var value) ? value : null;
        set => this[key] = value;
    }

    public static ClientItems Restore(ItemCopy[] copies)
    {
        var items = new ClientItems();
        foreach (var (key, typeName, json) in copies)
        {
            // A node that runs another build of the application may not have the type.
            items[key] = typeName is not null && Type.GetType(typeName) is { } type && MayTravel(type) ? JsonSerializer.Deserialize(json, type) : null;
        }

        return items;
    }

    /// <param name="stuck">The key of an item that cannot go, and is left out; or null.</param>
    public ItemCopy[] Save(out string? stuck)
    {
        List<ItemCopy> copies = [];
        stuck = null;
        foreach (var (key, value) in this)
        {
            if (JsonOf(value) is { } json)
            {
                copies.Add(new ItemCopy(key, value?.GetType().AssemblyQualifiedName, json));
            }
            else
            {
                stuck = key;
            }
        }

        return [.. copies];
    }

    private static bool MayTravel(Type type) => s_plainTypes.Contains(type) || type.IsEnum || type.IsAssignableTo(typeof(IEquatable<>).MakeGenericType(type));

    // Only what comes back equal is taken to have been copied whole. A timer or a connection must stay where it is.
    private static string? JsonOf(object? value)
    {
        if (value is not null && !MayTravel(value.GetType()))
        {
            return null;
        }

        try
        {
            var json = JsonSerializer.Serialize(value);
            return value is null || s_plainTypes.Contains(value.GetType()) || value.Equals(JsonSerializer.Deserialize(json, value.GetType())) ? json : null;
        }
        catch (Exception error) when (error is JsonException or NotSupportedException or InvalidOperationException or ArgumentException)
        {
            return null;
        }
    }
}

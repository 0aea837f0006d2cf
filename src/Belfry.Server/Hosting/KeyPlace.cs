namespace Belfry.Server.Hosting;

/// <summary>Where someone who has missed the API key finds it. It never holds the key.</summary>
/// <param name="Kind"><c>file</c>, <c>redis</c>, <c>banner</c> or <c>settings</c>; null if it is not to be told.</param>
/// <param name="Detail">The file's path, or the Redis command that shows the key.</param>
internal sealed record KeyPlace(string? Kind = null, string? Detail = null)
{
    public static KeyPlace Of(Storage? storage, SharedStorage? shared) =>
        shared is { HoldsKey: true } ? new("redis", shared.KeyCommand)
        : storage?.KeyPath is { } path ? new("file", path)
        : new(storage?.NewKey is null ? "settings" : "banner");
}

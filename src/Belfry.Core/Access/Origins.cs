namespace Belfry.Access;

/// <summary>A configured list of web origins.</summary>
internal sealed class Origins(IEnumerable<string> entries)
{
    private readonly HashSet<string> _origins = new(entries.Select(Parse), StringComparer.OrdinalIgnoreCase);

    public bool IsEmpty => _origins.Count == 0;

    /// <summary>The origin of a URL as a browser writes it, or null if it has none.</summary>
    public static string? Of(string url) =>
        Uri.TryCreate(url, UriKind.Absolute, out var uri) && uri.Host.Length > 0
            ? $"{uri.Scheme}://{(uri.HostNameType == UriHostNameType.Dns ? uri.IdnHost : uri.Host)}{(uri.IsDefaultPort ? "" : $":{uri.Port}")}"
            : null;

    public bool Contains(string origin) => _origins.Contains(origin);

    private static string Parse(string entry) => Of(entry) is { } origin && new Uri(entry).PathAndQuery is "/" or ""
        ? origin
        : throw new FormatException($"\"{entry}\" is not an origin such as \"https://app.example\". To let every page connect, list none.");
}

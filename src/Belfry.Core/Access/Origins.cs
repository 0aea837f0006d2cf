namespace Belfry.Access;

/// <summary>A configured list of web origins.</summary>
internal sealed class Origins(IEnumerable<string> entries)
{
    private const int MostCharacters = 200;

    private readonly HashSet<string> _origins = new(entries.Select(Parse), StringComparer.OrdinalIgnoreCase);

    public bool IsEmpty => _origins.Count == 0;

    /// <summary>The origin of a URL as a browser writes it, or null if it has none.</summary>
    public static string? Of(string url)
    {
        try
        {
            return Uri.TryCreate(url, UriKind.Absolute, out var uri) && uri.Host.Length > 0
                ? $"{uri.Scheme}://{(uri.HostNameType == UriHostNameType.Dns ? uri.IdnHost : uri.Host)}{(uri.IsDefaultPort ? "" : $":{uri.Port}")}"
                : null;
        }
        catch (UriFormatException)
        {
            // TryCreate accepts hosts that have no ASCII form.
            return null;
        }
    }

    /// <summary>The entry that would allow a page, or null. It is short and plain ASCII, and so safe to show whoever sent it.</summary>
    public static string? EntryFor(string page) =>
        Of(page) is { Length: <= MostCharacters } origin && !origin.AsSpan().ContainsAnyExceptInRange('!', '~') ? origin : null;

    public bool Contains(string origin) => _origins.Contains(origin);

    private static string Parse(string entry) => Of(entry) is { } origin && new Uri(entry).PathAndQuery is "/" or ""
        ? origin
        : throw new FormatException($"\"{entry}\" is not an origin such as \"https://app.example\". To let every page connect, list none.");
}

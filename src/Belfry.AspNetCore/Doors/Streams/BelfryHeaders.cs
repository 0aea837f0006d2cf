namespace Belfry.Streams;

/// <summary>The headers that tell a poll or a raw stream what its body has no place for.</summary>
internal static class BelfryHeaders
{
    /// <summary>Call it after any other headers are set.</summary>
    /// <param name="headers">Those of the response.</param>
    /// <param name="bookmark">Where the client stands.</param>
    /// <param name="channel">The channel of the body, if it is one message.</param>
    /// <param name="published">The names of a publisher's headers, which a page of another origin may read too.</param>
    public static void Set(IHeaderDictionary headers, Bookmark bookmark, string? channel = null, IEnumerable<string>? published = null)
    {
        headers["Belfry-Position"] = bookmark.Position?.ToString();
        headers["Belfry-Channel"] = channel is null ? null : string.Join('/', channel.Split('/').Select(Uri.EscapeDataString));
        headers["Belfry-Recovered"] = bookmark.HasGap ? "false" : null;
        headers.AccessControlExposeHeaders =
            string.Join(", ", ["Belfry-Position", "Belfry-Channel", "Belfry-Recovered", .. published ?? []]);
    }
}

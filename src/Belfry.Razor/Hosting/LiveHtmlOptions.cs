using Belfry.Razor;
using Microsoft.AspNetCore.Http;

namespace Belfry;

/// <summary>Says which records are shown live, and how.</summary>
public sealed class LiveHtmlOptions
{
    /// <summary>
    /// Signs channel names: 32 characters or more. By default one is made and kept in storage, so that with SQLite it
    /// survives a restart and with Redis all nodes share it.
    /// </summary>
    public string? SigningKey { get; set; }

    /// <summary>How many changes each list or record keeps for pages that are behind. 100, for 10 minutes, by default.</summary>
    public HistoryOptions History { get; } = new() { Count = 100, Age = TimeSpan.FromMinutes(10) };

    /// <summary>What links in templates start with, if the application is not at the root of its site.</summary>
    public PathString PathBase { get; set; }

    internal Dictionary<string, LiveView> Views { get; } = [];

    /// <summary>Begins the views of one type of record.</summary>
    /// <param name="id">What tells one record from another, as text.</param>
    /// <param name="version">A number that rises with each stored change. Only records that are never updated can do without.</param>
    public LiveRecords<T> Records<T>(Func<T, object> id, Func<T, long>? version = null)
        where T : class
    {
        ArgumentNullException.ThrowIfNull(id);
        return new LiveRecords<T>(this, id, version);
    }
}

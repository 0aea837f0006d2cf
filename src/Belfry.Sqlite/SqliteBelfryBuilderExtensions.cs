using Belfry.Engines;
using Belfry.Sqlite;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Belfry;

/// <summary>Chooses SQLite as the storage.</summary>
public static class SqliteBelfryBuilderExtensions
{
    /// <summary>
    /// Keeps history, idempotency keys and records in a folder, so that what was acknowledged survives a crash. The host's
    /// start throws <see cref="BelfryException"/> if the database is damaged or newer, or another server holds the folder.
    /// </summary>
    /// <param name="builder">What <c>AddBelfry()</c> returned.</param>
    /// <param name="folder">On a local disk. It is made when there is first something to keep.</param>
    public static BelfryBuilder UseSqlite(this BelfryBuilder builder, string folder)
    {
        ArgumentNullException.ThrowIfNull(builder);
        ArgumentException.ThrowIfNullOrWhiteSpace(folder);
        var data = new DataFolder(Path.GetFullPath(folder));
        builder.Services.Replace(ServiceDescriptor.Singleton<IEngine, SqliteEngine>()).Replace(ServiceDescriptor.Singleton(data));
        return builder;
    }
}

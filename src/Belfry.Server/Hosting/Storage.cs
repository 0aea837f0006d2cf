using System.Text;
using System.Text.Unicode;
using Belfry.Configuration;
using Belfry.Engines;
using Belfry.Server.Configuration;
using Belfry.Sqlite;
using Microsoft.Extensions.Options;

namespace Belfry.Server.Hosting;

/// <summary>The data folder as the start found it, and the API key if the server had to make its own.</summary>
internal sealed class Storage : IDisposable
{
    private static readonly TimeSpan s_keyPatience = TimeSpan.FromSeconds(5);

    private readonly DataFolder _folder;
    private FileStream? _running;

    private Storage(DataFolder folder) => _folder = folder;

    public string Folder => _folder.Root;

    /// <summary>Why nothing can be kept in the folder, if that did not have to stop the start.</summary>
    public string? Problem { get; private set; }

    /// <summary>The file that holds the API key, unless the key was configured or could not be kept.</summary>
    public string? KeyPath { get; private set; }

    /// <summary>The API key, if this start made it.</summary>
    public string? NewKey { get; private set; }

    /// <summary>Call it before anything has read the API key from the options.</summary>
    /// <exception cref="StartupException">The folder is needed and cannot be used.</exception>
    public static Storage Open(ServerConfiguration configuration, IServiceProvider services)
    {
        var storage = new Storage(new DataFolder(configuration.DataFolder));
        var options = services.GetRequiredService<IOptions<BelfryOptions>>().Value;
        try
        {
            // The database first: a start that it refuses must not leave a key behind.
            (services.GetRequiredService<IEngine>() as SqliteEngine)?.OpenIfNeeded();
            storage._folder.Create();
            storage._running = RunningMark.Share(storage._folder);
            options.ApiKey ??= storage.ReadOrMakeKey(options);
        }
        catch (BelfryException refusal)
        {
            throw new StartupException(refusal.Message);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            if (configuration.Server.Data is not null || File.Exists(storage._folder.KeyPath))
            {
                throw new StartupException($"{storage.Folder} cannot be used as the data folder: {error.Message}");
            }

            storage.Problem = error.Message;
            options.ApiKey ??= storage.NewKey = Secrets.Generate();
        }

        return storage;
    }

    public void Dispose() => _running?.Dispose();

    private static string KeyIn(string path) => UnicodeText.ToUtf8(File.ReadAllBytes(path)) is var text && Utf8.IsValid(text)
        ? Encoding.UTF8.GetString(text).Trim()
        : throw new StartupException($"{path} holds {UnicodeText.LegacyCharacter}.");

    private string ReadOrMakeKey(BelfryOptions options)
    {
        var path = _folder.KeyPath;
        for (var giveUp = DateTime.UtcNow + s_keyPatience; ; Thread.Sleep(10))
        {
            try
            {
                // Read without the lock first, as the file may be a secret that is mounted read-only.
                var key = File.Exists(path) && KeyIn(path) is { Length: > 0 } kept ? kept : MakeKey();
                KeyPath = path;
                StartupException.ThrowIfAny(SecretChecks.Placeholder($"the API key in {path}", key) is { } placeholder ? [placeholder] : []);
                return Secrets.AreSameKey(key, options.Tokens.Secret)
                    ? throw new StartupException($"the API key in {path} must differ from tokens.secret, or any user's token would pass for it.")
                    : key;
            }
            catch (IOException error) when (DataFolder.IsLocked(error) && DateTime.UtcNow < giveUp)
            {
                // Another server is starting in this folder at the same moment.
            }
        }
    }

    private string MakeKey()
    {
        using var file = _folder.Lock(DataFolder.KeyFile);
        using var reader = new StreamReader(file);
        if (reader.ReadToEnd().Trim() is { Length: > 0 } madeMeanwhile)
        {
            return madeMeanwhile;
        }

        var key = Secrets.Generate();
        try
        {
            file.Write(Encoding.ASCII.GetBytes(key + "\n"));
            file.Flush(flushToDisk: true);
        }
        catch (IOException) when (!OperatingSystem.IsWindows())
        {
            // A full disk: part of a key must not be taken for one by the next start.
            File.Delete(file.Name);
            throw;
        }

        return NewKey = key;
    }
}

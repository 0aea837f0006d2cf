using System.CommandLine;
using Belfry.Server.Configuration;
using Belfry.Server.Configuration.Sources;

namespace Belfry.Server.Commands;

/// <summary>The flags that choose or override the configuration. They are its last layer, and are checked like the others.</summary>
internal sealed class ConfigurationFlags
{
    private readonly Option<string> _config = new("--config")
    {
        Description = "The configuration file. By default belfry.json, if there is one.",
        HelpName = "file",
    };

    private readonly Option<string[]> _urls = new("--urls")
    {
        Description = "Where to listen, with ; between addresses. By default http://127.0.0.1:9292.",
    };

    private readonly Option<string> _apiKey = new("--api-key")
    {
        Description = "What backends present at /publish and /control. By default one is made and kept in the data folder.",
        HelpName = "key",
    };

    private readonly Option<string> _tokenSecret = new("--token-secret")
    {
        Description = "The secret that clients' tokens are signed with.",
        HelpName = "secret",
    };

    private readonly Option<string> _data = new("--data")
    {
        Description = "Where history and all else that must last is kept. By default ./belfry-data.",
        HelpName = "folder",
    };

    private readonly Option<string> _redis = new("--redis")
    {
        Description = "Join the cluster of all servers that use this Redis. It then keeps what the data folder would.",
        HelpName = "host:port",
    };

    private readonly Option<string> _transport = new("--transport")
    {
        Description = "What serves WebSockets. By default auto: native event loops on Linux, else Kestrel.",
        HelpName = "auto|portable",
    };

    private readonly Option<bool> _open = new("--open")
    {
        Description = "Open every channel to everyone, as on Faye, instead of to this machine only.",
    };

    private ConfigurationFlags(Command command, Func<ConfigurationFlags, Option[]> choose) => Array.ForEach(choose(this), command.Add);

    /// <summary>Which secrets the command needs, by their keys. All, if it is null.</summary>
    private Func<string, bool>? UsesSecret { get; init; }

    public static ConfigurationFlags ForServer(Command command) => new(command, all =>
        [all._urls, all._config, all._apiKey, all._tokenSecret, all._data, all._redis, all._transport, all._open]);

    public static ConfigurationFlags ForTokens(Command command) =>
        new(command, all => [all._config, all._tokenSecret]) { UsesSecret = key => key == "tokens.secret" };

    public static ConfigurationFlags ForAccess(Command command) =>
        new(command, all => [all._config, all._tokenSecret, all._data, all._redis, all._open]);

    public static ConfigurationFlags ForStorage(Command command) =>
        new(command, all => [all._config, all._data, all._redis]) { UsesSecret = _ => false };

    public ServerConfiguration Load(ParseResult parsed)
    {
        var folder = Environment.CurrentDirectory;
        var flags = new SectionSetting(new Origin("the command line", folder));
        Add(_urls, "urls", urls => string.Join(';', urls));
        Add(_apiKey, "apiKey", key => key);
        Add(_tokenSecret, "tokens.secret", secret => secret);
        Add(_data, "data", data => data);
        Add(_redis, "redis.address", address => address);
        Add(_transport, "transport", transport => transport);
        Add(_open, "open", open => open.ToString());
        return ServerConfiguration.Load(folder, parsed.GetValue(_config), VariableSettings.OfThisProcess(), flags, UsesSecret);

        // A flag that was left out must not put its default over an earlier layer.
        void Add<T>(Option<T> option, string key, Func<T, string> asText)
        {
            if (parsed.GetResult(option) is { Implicit: false })
            {
                var origin = new Origin($"flag {option.Name}", folder, TextOnly: true);
                var text = new TextSetting(asText(parsed.GetRequiredValue(option)), origin);
                flags.Entries.Add(key.Split('.') is [var section, var inner]
                    ? (section, new SectionSetting(origin) { Entries = { (inner, text) } })
                    : (key, text));
            }
        }
    }
}

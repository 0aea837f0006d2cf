using System.Globalization;
using System.Net;
using System.Text.RegularExpressions;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>
/// <c>redis.address</c>, taken apart. Each part is used, refused, or named in <see cref="Warnings"/>. No text made here
/// repeats a part that may be a password, or the end of one that was cut at a character which should have been escaped.
/// </summary>
internal sealed partial class RedisAddress
{
    private const string Forms = "redis.address must be HOST:PORT, a redis:// or rediss:// URL, or a StackExchange.Redis configuration string.";
    private const string Escapes = "In a URL's user or password, write @ as %40, / as %2F, ? as %3F and # as %23.";

    private readonly List<string> _warnings = [];

    /// <exception cref="BelfryException">The address cannot work.</exception>
    public RedisAddress(RedisOptions options)
    {
        // An empty variable is one that was left unset.
        var password = options.Password is { Length: > 0 } ? options.Password : null;
        Settings = Scheme().IsMatch(options.Address) ? ReadUrl(options.Address, password) : ReadList(options);

        // The library takes any text for a host, such as a URL without its scheme, and its password would then be shown.
        if (Settings.EndPoints.Count == 0 || !Settings.EndPoints.All(IsHost))
        {
            throw new BelfryException(Forms);
        }

        if (Settings.DefaultDatabase < 0)
        {
            throw new BelfryException("redis.address has a negative database number.");
        }

        if (password is not null && Settings.Password is { Length: > 0 } own && own != password)
        {
            Unused("a password", "redis.password differs from it, and comes first. Remove one of them.");
        }

        Settings.Password = password ?? Settings.Password;
    }

    public ConfigurationOptions Settings { get; }

    /// <summary>Names the server without its password.</summary>
    public string Place { get; private set; } = "Redis";

    public IReadOnlyList<string> Warnings => _warnings;

    /// <summary>
    /// Whether the URL has one word before its @, which some tools read as a user and others as a password. Here it is the
    /// password, unless <c>redis.password</c> is set to something else, which makes it the user.
    /// </summary>
    public bool HasLoneWord { get; private set; }

    private static bool IsHost(EndPoint place) => place is not DnsEndPoint named || Uri.CheckHostName(named.Host) != UriHostNameType.Unknown;

    private static string NameOf(string option) => option.Split('=')[0].Trim();

    private static bool IsPassword(string option) => option.Contains('=') && NameOf(option).Equals("password", StringComparison.OrdinalIgnoreCase);

    private static string PlaceOf(IEnumerable<EndPoint> places) =>
        string.Join(", ", places.Select(EndPointCollection.ToString)) is { Length: > 0 } all ? $"Redis at {all}" : "Redis";

    private static ConfigurationOptions? TryParse(string list)
    {
        try
        {
            return ConfigurationOptions.Parse(list);
        }
        catch (Exception error) when (error is FormatException or ArgumentException or OverflowException)
        {
            return null;
        }
    }

    // A query is never applied: under ?db=2 the data of a running cluster is in database 0, and would be left behind.
    private static string CureForQuery(string name) => name.ToLowerInvariant() switch
    {
        "db" or "database" or "defaultdatabase" => "The database is the URL's path, as in redis://HOST/2, and 0 without one. Data does not move with it.",
        "password" or "auth" => "Set redis.password.",
        "user" or "username" => "Write redis://USER:PASSWORD@HOST.",
        "ssl" or "tls" => "For TLS, write rediss://.",
        _ => "Remove it, or write the address as a StackExchange.Redis configuration string: HOST:PORT,OPTION=VALUE.",
    };

    private ConfigurationOptions ReadUrl(string address, string? password)
    {
        if (!Uri.TryCreate(address, UriKind.Absolute, out var url) || url.Host.Length == 0)
        {
            throw new BelfryException($"{Forms} A URL has one host, and no options after commas. {Escapes}");
        }

        if (url.Scheme is not ("redis" or "rediss"))
        {
            throw new BelfryException($"{Forms} The scheme {url.Scheme}:// is not known.");
        }

        var settings = new ConfigurationOptions
        {
            EndPoints = { { Uri.UnescapeDataString(url.DnsSafeHost), url.Port < 0 ? 6379 : url.Port } },
            Ssl = url.Scheme == "rediss",
            DefaultDatabase = url.AbsolutePath.Trim('/') switch
            {
                "" => null,
                var path when int.TryParse(path, CultureInfo.InvariantCulture, out var number) => number,
                _ => throw new BelfryException($"{Forms} A URL's path can only be a database's number. {Escapes}"),
            },
        };

        var credentials = Array.ConvertAll(url.UserInfo.Split(':', 2), word => word.Length == 0 ? null : Uri.UnescapeDataString(word));
        HasLoneWord = credentials is [not null];
        (settings.User, settings.Password) = credentials switch
        {
            [var user, var own] => (user, own),
            [var user] when password is not null && user != password => (user, null),
            _ => (null, credentials[0]),
        };

        if ((url.Query + url.Fragment).Contains('@'))
        {
            Unused("text after a ? or #", Escapes);
            return settings;
        }

        Place = PlaceOf(settings.EndPoints);
        NoteUnusedParts(url);
        return settings;
    }

    private void NoteUnusedParts(Uri url)
    {
        foreach (var parameter in url.Query.TrimStart('?').Split('&', StringSplitOptions.RemoveEmptyEntries))
        {
            Unused(parameter.Contains('=') ? $"the query parameter {NameOf(parameter)}" : "a query", CureForQuery(NameOf(parameter)));
        }

        if (url.Fragment.Length > 1)
        {
            Unused("a fragment (the text after #)", "Remove it.");
        }

        if (url.Port == 0)
        {
            Unused("the port 0", "Give Redis's port.");
        }
    }

    private ConfigurationOptions ReadList(RedisOptions options)
    {
        var parts = options.Address.Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        var beforePassword = parts.TakeWhile(part => !IsPassword(part)).ToList();
        var settings = TryParse(options.Address) ?? throw new BelfryException(Array.FindIndex(parts, part => TryParse(part) is null) switch
        {
            var at and >= 0 when at < beforePassword.Count && OptionName().IsMatch(parts[at]) =>
                $"redis.address has the option {NameOf(parts[at])}, which is not known or cannot have that value.",
            var at and >= 0 when at > beforePassword.Count =>
                $"redis.address cannot be read at part {at + 1}, counting by commas. A password with a comma belongs in redis.password.",
            _ => Forms,
        });

        var shown = TryParse(string.Join(',', parts.Where((part, at) => at < beforePassword.Count || HostAndPort().IsMatch(part))))?.EndPoints ?? [];
        Place = PlaceOf(shown);
        if (shown.Count < settings.EndPoints.Count)
        {
            _warnings.Add("redis.address has a word after its password, which is taken for a host. A password with a comma belongs in redis.password.");
        }

        foreach (var same in parts.Where(part => part.Contains('=')).GroupBy(NameOf, StringComparer.OrdinalIgnoreCase))
        {
            if (WhyUnused(same.Key, settings, options) is { } reason)
            {
                Unused($"the option {same.Key}", reason);
            }
            else if (same.Distinct().Count() > 1)
            {
                Unused($"an earlier value of the option {same.Key}", "Give it once.");
            }
        }

        return settings;
    }

    private static string? WhyUnused(string option, ConfigurationOptions settings, RedisOptions options) => option.ToLowerInvariant() switch
    {
        "abortconnect" when !settings.AbortOnConnectFail => "A node never starts unconnected, and always reconnects. Remove it.",
        "asynctimeout" or "synctimeout" or "responsetimeout" => "Set redis.timeout instead.",
        "channelprefix" => "Set redis.prefix instead.",
        "keepalive" or "configcheckseconds" => "Belfry checks its link every few seconds. Remove it.",
        "writebuffer" or "highprioritythreads" or "preserveasyncorder" => "StackExchange.Redis has retired it. Remove it.",
        "ssl" when !settings.Ssl && options.CertificateAuthority is not null => "redis.certificateAuthority turns TLS on. Remove one of them.",
        "sslhost" or "sslprotocols" or "checkcertificaterevocation" when !settings.Ssl && options.CertificateAuthority is null =>
            "The link has no TLS. Add ssl=true.",
        "checkcertificaterevocation" when settings.CheckCertificateRevocation && options.CertificateAuthority is not null =>
            "Revocation is not checked under redis.certificateAuthority. Remove one of them.",
        _ => null,
    };

    private void Unused(string part, string cure) => _warnings.Add($"redis.address has {part}, which is not used. {cure}");

    [GeneratedRegex(@"^\s*[A-Za-z][A-Za-z0-9+.-]*://")]
    private static partial Regex Scheme();

    [GeneratedRegex(@"^[A-Za-z]+\s*=")]
    private static partial Regex OptionName();

    [GeneratedRegex(@"^[^=]+:\d+$")]
    private static partial Regex HostAndPort();
}

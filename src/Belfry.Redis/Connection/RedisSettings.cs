using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Belfry.Access;
using StackExchange.Redis;

namespace Belfry.Redis;

/// <summary>Turns <see cref="RedisOptions"/> into the client library's own.</summary>
internal static class RedisSettings
{
    /// <exception cref="BelfryException">A value cannot work. The message never repeats the address, which may hold a password.</exception>
    public static ConfigurationOptions Of(RedisOptions options)
    {
        if (options.Prefix.Length == 0 || !options.Prefix.All(letter => char.IsAsciiLetterOrDigit(letter) || "-_.:".Contains(letter)))
        {
            throw new BelfryException("redis.prefix may hold only letters, digits and - _ . :");
        }

        if (options.Lease < TimeSpan.FromMilliseconds(500) || options.Lease > TimeSpan.FromMinutes(10))
        {
            throw new BelfryException("redis.lease must be between half a second and 10 minutes.");
        }

        if (options.Timeout < TimeSpan.FromMilliseconds(10) || options.Timeout > TimeSpan.FromMinutes(10))
        {
            throw new BelfryException("redis.timeout must be between 10 ms and 10 minutes.");
        }

        var settings = Parse(options.Address);
        settings.Password = options.Password ?? settings.Password;
        settings.AsyncTimeout = (int)options.Timeout.TotalMilliseconds;

        // Azure's addresses turn this off. Whether Redis is a cluster is asked once, and cannot be known unconnected.
        settings.AbortOnConnectFail = true;

        // The scripts publish under the bare names, which redis.prefix keeps apart.
        settings.ChannelPrefix = default;

        // While Redis is away a publish is refused at once, instead of waiting to go out at some unknown later time.
        settings.BacklogPolicy = BacklogPolicy.FailFast;
        settings.ReconnectRetryPolicy = new LinearRetry(250);
        settings.HeartbeatInterval = TimeSpan.FromMilliseconds(250);

        // A link that is silently cut, or a master that has been demoted, is noticed within seconds instead of a minute.
        settings.KeepAlive = 2;
        settings.ConfigCheckSeconds = 5;
        settings.IncludeDetailInExceptions = false;
        if (options.CertificateAuthority is { } authority)
        {
            // The library's own TrustIssuer takes one certificate, where providers hand out bundles.
            var policy = new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
            policy.CustomTrustStore.AddRange(LoadAuthority(authority));
            settings.Ssl = true;
            settings.SslClientAuthenticationOptions = host => new() { TargetHost = host, CertificateChainPolicy = policy.Clone() };
        }

        return settings;
    }

    private static X509Certificate2Collection LoadAuthority(string path)
    {
        try
        {
            var certificates = Pem.CertificatesIn(Pem.ReadFile(path));
            return certificates.Count > 0 ? certificates : throw new CryptographicException($"{path} holds no PEM certificate.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException)
        {
            throw new BelfryException($"redis.certificateAuthority cannot be read: {error.Message}");
        }
    }

    private static ConfigurationOptions Parse(string address)
    {
        try
        {
            var settings = address.Contains("://", StringComparison.Ordinal) ? FromUrl(new Uri(address)) : ConfigurationOptions.Parse(address);

            // The library takes any text for a host, such as a URL without its scheme, and its password would then be shown.
            return settings.EndPoints.Count > 0 && settings.EndPoints.All(IsHost) ? settings : throw new FormatException();
        }
        catch (Exception error) when (error is FormatException or ArgumentException or OverflowException)
        {
            throw new BelfryException("redis.address must be HOST:PORT, a redis:// or rediss:// URL, or a StackExchange.Redis configuration string.");
        }
    }

    private static bool IsHost(EndPoint place) => place is not DnsEndPoint named || Uri.CheckHostName(named.Host) != UriHostNameType.Unknown;

    private static ConfigurationOptions FromUrl(Uri url)
    {
        var credentials = Array.ConvertAll(url.UserInfo.Split(':', 2), Uri.UnescapeDataString);
        return new ConfigurationOptions
        {
            EndPoints = { { url.DnsSafeHost, url.Port < 0 ? 6379 : url.Port } },
            Ssl = url.Scheme switch { "redis" => false, "rediss" => true, _ => throw new FormatException() },
            User = credentials is [{ Length: > 0 } user, _] ? user : null,
            Password = credentials[^1] is { Length: > 0 } password ? password : null,
            DefaultDatabase = url.AbsolutePath.Trim('/') is { Length: > 0 } number ? int.Parse(number, provider: null) : null,
        };
    }
}

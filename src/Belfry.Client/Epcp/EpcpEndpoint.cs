using Belfry.Client.Connections;

namespace Belfry.Client;

/// <summary>A server that takes EPCP items: Belfry, Pushpin, or another GRIP proxy.</summary>
public sealed class EpcpEndpoint
{
    /// <inheritdoc cref="EpcpEndpoint(Uri, EpcpAuthorization?)"/>
    public EpcpEndpoint(string url, EpcpAuthorization? authorization = null)
        : this(Urls.Parse(url), authorization)
    {
    }

    /// <summary>Names an endpoint.</summary>
    /// <param name="url">What comes before <c>/publish/</c>. A <c>user:password@</c> in it is sent as HTTP Basic.</param>
    /// <param name="authorization">How requests are authorized.</param>
    public EpcpEndpoint(Uri url, EpcpAuthorization? authorization = null)
    {
        (Url, Authorization) = (Urls.OfHttp(url), authorization);
        PublishUrl = new UriBuilder(url) { Path = url.AbsolutePath.TrimEnd('/') + "/publish/" }.Uri;
    }

    /// <summary>The URL as it was given.</summary>
    public Uri Url { get; }

    internal Uri PublishUrl { get; }

    internal EpcpAuthorization? Authorization { get; }

    /// <summary>The URL without any credentials or query.</summary>
    public override string ToString() => Url.GetComponents(UriComponents.SchemeAndServer | UriComponents.Path, UriFormat.UriEscaped);
}

/// <summary>How one endpoint took a publish.</summary>
/// <param name="Endpoint">Which one.</param>
/// <param name="Status">The HTTP status, or null if no response came.</param>
/// <param name="Error">Null if it succeeded.</param>
public sealed record EpcpResult(EpcpEndpoint Endpoint, int? Status, BelfryClientException? Error)
{
    /// <summary>Whether the endpoint accepted the items.</summary>
    public bool Succeeded => Error is null;
}

/// <summary>The settings of an <see cref="EpcpPublisher"/>.</summary>
public sealed class EpcpPublisherOptions : NetworkOptions
{
    /// <summary>How long one request may take.</summary>
    public TimeSpan Timeout { get; set; } = TimeSpan.FromSeconds(10);

    /// <summary>How many waiting items may be joined into one request.</summary>
    public int MaxBatchItems { get; set; } = 100;

    /// <summary>How much may wait for one endpoint. More fails there with <see cref="QueueFullException"/>.</summary>
    public int MaxQueueBytes { get; set; } = 16 << 20;

    internal override void Check()
    {
        base.Check();
        RequireDuration(Timeout, nameof(Timeout));
        Require(MaxBatchItems > 0, nameof(MaxBatchItems), "be at least 1");
        Require(MaxQueueBytes > 0, nameof(MaxQueueBytes), "be at least 1");
    }
}

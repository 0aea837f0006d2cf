using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core.Features;

namespace Belfry.Transport.Tls;

/// <summary>What Kestrel and a host may ask about a handshake. It is copied, since a request can outlive a session that a loop has taken.</summary>
internal sealed class TlsFeatures(SslStream ssl) : ITlsConnectionFeature, ITlsHandshakeFeature, ITlsApplicationProtocolFeature, ISslStreamFeature
{
    public SslStream SslStream => ssl;

    public X509Certificate2? ClientCertificate { get; set; } = (X509Certificate2?)ssl.RemoteCertificate;

    public ReadOnlyMemory<byte> ApplicationProtocol { get; } = ssl.NegotiatedApplicationProtocol.Protocol;

    public SslProtocols Protocol { get; } = ssl.SslProtocol;

    public TlsCipherSuite? NegotiatedCipherSuite { get; } = ssl.NegotiatedCipherSuite;

    public string HostName { get; } = ssl.TargetHostName;

#pragma warning disable SYSLIB0058 // The interface still has them.
    public CipherAlgorithmType CipherAlgorithm { get; } = ssl.CipherAlgorithm;

    public int CipherStrength { get; } = ssl.CipherStrength;

    public HashAlgorithmType HashAlgorithm { get; } = ssl.HashAlgorithm;

    public int HashStrength { get; } = ssl.HashStrength;

    public ExchangeAlgorithmType KeyExchangeAlgorithm { get; } = ssl.KeyExchangeAlgorithm;

    public int KeyExchangeStrength { get; } = ssl.KeyExchangeStrength;
#pragma warning restore SYSLIB0058

    public Task<X509Certificate2?> GetClientCertificateAsync(CancellationToken cancellationToken) => Task.FromResult(ClientCertificate);

    public void AddTo(IFeatureCollection features)
    {
        features.Set<ITlsConnectionFeature>(this);
        features.Set<ITlsHandshakeFeature>(this);
        features.Set<ITlsApplicationProtocolFeature>(this);
        features.Set<ISslStreamFeature>(this);
        features.Set(ssl);
    }
}

// The samples of docs/tcp.md
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;

namespace Belfry.Tests.Docs.Samples;

internal static class TcpSamples
{
    public static void Listen(WebApplicationBuilder builder, X509Certificate2 certificate)
    {
        builder.WebHost.ConfigureKestrel(kestrel =>
        {
            kestrel.ListenLocalhost(9292);
            kestrel.ListenLocalhost(9293, port => port.UseBelfryTcp());
            kestrel.ListenAnyIP(9294, port => port.UseBelfryTls(new() { ServerCertificate = certificate }));
        });
    }
}

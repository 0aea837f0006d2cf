namespace Belfry.Hosting;

/// <summary>Among the services, it says that the host is the executable, where no application's middleware can sign users in.</summary>
internal sealed class StandaloneHost;

using Belfry.Server.Configuration;

namespace Belfry.Tests.Server;

internal static class ConfigurationLoading
{
    /// <summary>What <c>belfry</c> would load in this folder, given no flags and only these variables.</summary>
    public static ServerConfiguration LoadConfiguration(this TemporaryFolder folder, params (string Name, string Value)[] variables) =>
        folder.LoadConfiguration(configPath: null, variables);

    public static ServerConfiguration LoadConfiguration(this TemporaryFolder folder, string? configPath, params (string Name, string Value)[] variables) =>
        ServerConfiguration.Load(folder.Root, configPath, variables.ToDictionary(), new SectionSetting(new Origin("flags", folder.Root)));
}

using ArchUnitNET.Domain;
using ArchUnitNET.xUnitV3;
using static ArchUnitNET.Fluent.ArchRuleDefinition;

namespace Belfry.Tests.Architecture;

/// <summary>The picture in docs/architecture.md. Each list is in the order of reading, so a folder may use only those before it.</summary>
public sealed class LayerTests
{
    private const string Core = "Belfry.Core", Web = "Belfry.AspNetCore";

    /// <summary>What is behind the contract. A door that used one of these could skip a hook, a rule or a limit.</summary>
    private static readonly string[] s_behindTheContract =
    [
        "SessionRegistry", "SessionContext", "SubscriptionIndex", "Dispatcher", "IDispatcher", "NodeSubscriptions", "HookPipeline", "SessionAuthorizer",
        "SessionRegistration", "Subscriber", "Publisher", "RpcCalls", "SessionCalls", "SessionTransfer", "SessionMoves", "SessionLocator",
        "IEngine",
    ];

    public static TheoryData<string> Doors => [$"{Core}/Doors/InProcess", .. Source.Entries($"{Web}/Doors").Select(door => $"{Web}/Doors/{door}")];

    [Theory]
    [InlineData(Core, "Values Telemetry Engines Access Hooks Sessions Features Configuration Contract Doors")]
    [InlineData($"{Core}/Features", "Events Presence Webhooks Authorizing Subscribing Publishing Rpc Sequencing Control Metrics")]
    [InlineData(Web, "Http Doors Rpc Hosting")]
    [InlineData($"{Web}/Doors/SocketIo", "Wire Engine Sessions Applications SocketIoEndpoint.cs")]
    public void Folders_depend_one_way(string parent, string order)
    {
        var layers = order.Split(' ');
        Assert.Equal(layers.Order(StringComparer.Ordinal), Source.Entries(parent));

        for (var i = 0; i < layers.Length - 1; i++)
        {
            Forbid(Source.In($"{parent}/{layers[i]}"), Source.In([.. layers[(i + 1)..].Select(layer => $"{parent}/{layer}")]));
        }
    }

    [Theory]
    [InlineData("Belfry.Primitives", "")]
    [InlineData("Belfry.Transport", "Belfry.Primitives")]
    [InlineData(Core, "Belfry.Primitives")]
    [InlineData("Belfry.Engines.Sqlite", "Belfry.Core Belfry.Primitives")]
    [InlineData("Belfry.Engines.Redis", "Belfry.Core Belfry.Primitives")]
    public void A_project_uses_only_those_below_it(string project, string below)
    {
        var used = System.Reflection.Assembly.Load(project).GetReferencedAssemblies().Select(assembly => assembly.Name!);

        Assert.Empty(used.Where(name => name.StartsWith("Belfry", StringComparison.Ordinal)).Except(below.Split(' ')));
    }

    [Fact]
    public void Engines_know_no_session_and_no_door() =>
        Forbid(Source.In("Belfry.Engines.Sqlite", "Belfry.Engines.Redis"), Source.In($"{Core}/Sessions", $"{Core}/Contract", $"{Core}/Doors"));

    [Theory]
    [MemberData(nameof(Doors))]
    public void A_door_uses_no_other_door_and_nothing_behind_the_contract(string door)
    {
        IType[] behind = [.. s_behindTheContract.Select(name => Source.In(Core).Single(type => type.Name == name))];

        Forbid(Source.In(door), [.. Source.In($"{Core}/Doors", $"{Web}/Doors").Except(Source.In(door)), .. behind]);
    }

    [Fact]
    public void The_rules_see_every_type() =>
        Assert.Empty(Source.Compiled.Types
            .Where(type => type.FullName.StartsWith("Belfry.", StringComparison.Ordinal) && Source.PathOf(type) is null)
            .Select(type => type.FullName));

    // An optimised build hides these bodies in generated types. If the rules lost sight of them, they would pass whatever is there.
    [Fact]
    public void The_rules_see_into_async_methods() => Assert.False(Types().That().Are(Source.In($"{Core}/Contract/PlainRequests.cs"))
        .Should().NotDependOnAny(Source.In($"{Core}/Telemetry/Tracing.cs")).HasNoViolations(Source.Compiled));

    private static void Forbid(IType[] users, IType[] used) => Types().That().Are(users).Should().NotDependOnAny(used).Check(Source.Compiled);
}

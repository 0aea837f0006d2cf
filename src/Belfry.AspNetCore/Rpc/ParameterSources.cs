using System.Reflection;
using System.Security.Claims;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Http.Metadata;

namespace Belfry.Rpc;

/// <summary>Decides where each of a handler's parameters comes from: the call, its scope, or its data.</summary>
internal static partial class ParameterSources
{
    public static Func<RpcCall, object?>[] Of(string method, ParameterInfo[] parameters, IServiceProvider services, JsonSerializerOptions json)
    {
        var registered = services.GetService<IServiceProviderIsService>();
        var sources = Array.ConvertAll(parameters, parameter => FromCall(parameter.ParameterType) ?? FromServices(parameter, registered));
        var ofData = parameters.Where((_, index) => sources[index] is null).ToList();
        return ofData.Count <= 1
            ? Array.ConvertAll(sources, source => source ?? FromData(ofData[0], json))
            : throw new ArgumentException(
                $"The method \"{method}\" can take its data in one parameter only, but {string.Join(" and ", ofData.Select(one => one.Name))} "
                + "are not services. Put them in one record, or register the service.");
    }

    private static Func<RpcCall, object?>? FromCall(Type type) =>
        type == typeof(CancellationToken) ? call => call.CancellationToken
        : type == typeof(RpcContext) ? call => call.Context
        : type == typeof(ClaimsPrincipal) ? call => call.User
        : null;

    private static Func<RpcCall, object?>? FromServices(ParameterInfo parameter, IServiceProviderIsService? registered)
    {
        var type = parameter.ParameterType;
        if (parameter.GetCustomAttribute<FromKeyedServicesAttribute>() is { } keyed)
        {
            return call => call.Services.GetRequiredKeyedService(type, keyed.Key);
        }

        // The container claims to have a sequence of anything, even of numbers.
        var item = type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IEnumerable<>) ? type.GenericTypeArguments[0] : type;
        var attributes = parameter.GetCustomAttributes().ToList();
        var isService = attributes.Exists(attribute => attribute is IFromServiceMetadata)
            || (!attributes.Exists(attribute => attribute is IFromBodyMetadata) && registered?.IsService(item) == true);
        return isService ? call => call.Services.GetRequiredService(type) : null;
    }

    private static Func<RpcCall, object?> FromData(ParameterInfo parameter, JsonSerializerOptions json)
    {
        var type = json.GetTypeInfo(parameter.ParameterType);
        var mayBeNull = new NullabilityInfoContext().Create(parameter).WriteState != NullabilityState.NotNull;
        var fallback = parameter.HasDefaultValue ? parameter.DefaultValue : null;
        return call => fallback is not null && call.Data.AsSpan().SequenceEqual("null"u8)
            ? fallback
            : Decode(call.Data, type) ?? (mayBeNull ? null : throw new RpcException("The method needs parameters", 400));
    }

    // The serializer's own message names .NET types, so only the place is passed on.
    private static object? Decode(byte[] data, JsonTypeInfo type)
    {
        try
        {
            return JsonSerializer.Deserialize(data, type);
        }
        catch (JsonException error)
        {
            var place = error.Path is null or "$" ? "" : $" at {error.Path.TrimStart('$').Replace('.', '/').Replace('[', '/').Replace("]", "")}";
            var missing = MissingProperties().Match(error.Message) is { Success: true } found ? $". Missing {found.Groups[1].Value}" : "";
            throw new RpcException(Refusal.Plain($"The parameters do not fit the method{place}{missing}"), 400);
        }
    }

    [GeneratedRegex("missing required properties[^:]*: '(.*)'")]
    private static partial Regex MissingProperties();
}

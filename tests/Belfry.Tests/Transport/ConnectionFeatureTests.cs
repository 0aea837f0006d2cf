using Belfry.Transport.Native;
using Microsoft.AspNetCore.Http.Features;

namespace Belfry.Tests.Transport;

public sealed class ConnectionFeatureTests
{
    [Fact]
    public void Any_number_of_features_are_set_replaced_and_removed_as_in_the_frameworks_collection()
    {
        var keys = typeof(IFeatureCollection).Assembly.GetTypes().Concat(typeof(IHttpRequestFeature).Assembly.GetTypes()).Take(40).ToArray();
        var (ours, theirs, random) = (new ConnectionFeatures(), new FeatureCollection(), new Random(1));
        for (var step = 0; step < 300; step++)
        {
            var (key, revision) = (keys[random.Next(keys.Length)], ours.Revision);
            ours[key] = theirs[key] = step % 4 == 0 ? null : new object();

            Assert.NotEqual(revision, ours.Revision);
            Assert.Equal(keys.Select(one => theirs[one]), keys.Select(one => ours[one]));
            Assert.True(theirs.ToHashSet().SetEquals(ours));
        }
    }
}
